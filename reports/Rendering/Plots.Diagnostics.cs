using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plots of residuals and of influence.
internal static partial class Plots
{
    public static string Residuals(Fields result) =>
        Scatter("Fitted value", result.Text("residual"), result.Numbers("fitted").Zip(result.Numbers("residuals")));

    public static string Influence(string place, Fields[] moves) =>
        Scatter(place, "Influence", moves.Each("row").Zip(moves.Each("move")));

    private static string Scatter(string across, string up, IEnumerable<(double? X, double? Y)> points)
    {
        PlotModel plot = Canvas(across, up, false);
        LineSeries dots = Dots(0, "", LineStyle.None);
        (dots.MarkerFill, dots.MarkerSize, dots.MarkerStrokeThickness) = (OxyColor.FromAColor(150, Colour(0)), 2.5, 0);
        dots.Points.AddRange(points.Select(point => new DataPoint(point.X ?? double.NaN, point.Y ?? double.NaN)));
        plot.Annotations.Add(Zero(LineAnnotationType.Horizontal));
        plot.Series.Add(dots);
        return Svg(plot, 440, 300);
    }
}
