using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plots of residuals and of influence.
internal static partial class Plots
{
    /// <summary>More labels than this would often lie on each other.</summary>
    private const int MostLabelled = 3;

    public static string Residuals(Fields result) =>
        ScatterSvg(
            Scatter(
                result["against"] as string ?? "Fitted value",
                result.Text("residual"),
                result.Numbers("fitted").Zip(result.Numbers("residuals"))
            )
        );

    /// <summary>A coefficient's scaled Schoenfeld residuals against time, with their smooth line and the estimate.</summary>
    public static string Schoenfeld(Fields coefficient)
    {
        PlotModel plot = Scatter(
            "Time",
            "Scaled Schoenfeld residual",
            coefficient.Numbers("times").Zip(coefficient.Numbers("residuals")),
            coefficient.Number("estimate") ?? 0
        );
        plot.Title = Plain(coefficient.Text("name"));
        var line = new LineSeries { Color = Colour(1), StrokeThickness = 2 };
        line.Points.AddRange(
            coefficient
                .Numbers("lineTimes")
                .Zip(coefficient.Numbers("line"), (time, value) =>
                    new DataPoint(time ?? double.NaN, value ?? double.NaN)
                )
        );
        plot.Series.Add(line);
        return ScatterSvg(plot);
    }

    /// <summary>The influence of each row or cluster. The first few of <paramref name="largest"/> are labelled with their cluster's key.</summary>
    public static string Influence(string place, Fields[] moves, Fields[] largest)
    {
        PlotModel plot = Scatter(place, "Influence", moves.Each("row").Zip(moves.Each("move")));
        double middle = (moves.Each("row").Min() + moves.Each("row").Max()) / 2 ?? 0;
        foreach (Fields each in largest.Take(MostLabelled).Where(each => each["clusterKey"] is string))
        {
            var point = new DataPoint(each.Number("row") ?? 0, each.Number("move") ?? 0);
            bool isOnLeft = point.X <= middle;
            plot.Annotations.Add(
                new TextAnnotation
                {
                    Text = Plain(each.Text("clusterKey")),
                    TextPosition = point,
                    Offset = new ScreenVector(isOnLeft ? 6 : -6, 0),
                    TextHorizontalAlignment = isOnLeft ? HorizontalAlignment.Left : HorizontalAlignment.Right,
                    TextVerticalAlignment = VerticalAlignment.Middle,
                    StrokeThickness = 0,
                }
            );
        }

        return ScatterSvg(plot);
    }

    private static string ScatterSvg(PlotModel plot) => Svg(plot, 440, 300);

    private static PlotModel Scatter(
        string across,
        string up,
        IEnumerable<(double? X, double? Y)> points,
        double level = 0
    )
    {
        PlotModel plot = Canvas(across, up, false);
        LineSeries dots = Dots(0, "", LineStyle.None);
        (dots.MarkerFill, dots.MarkerSize, dots.MarkerStrokeThickness) = (OxyColor.FromAColor(150, Colour(0)), 2.5, 0);
        dots.Points.AddRange(points.Select(point => new DataPoint(point.X ?? double.NaN, point.Y ?? double.NaN)));
        LineAnnotation reference = Zero(LineAnnotationType.Horizontal);
        reference.Y = level;
        plot.Annotations.Add(reference);
        plot.Series.Add(dots);
        return plot;
    }
}
