using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plot of predicted random effects.
internal static partial class Plots
{
    /// <summary>More groups than this have no room for their keys, and the axis shows their ranks.</summary>
    private const int MostNamedGroups = 40;

    /// <summary>Of more groups than this, evenly spaced ranks are drawn, with the first and the last.</summary>
    private const int MostDrawnGroups = 200;

    /// <summary>One effect in each group with its limits, from the least to the greatest.</summary>
    public static string Caterpillar(string effect, Fields[] rows)
    {
        Fields[] sorted = [.. rows.OrderBy(row => row.Number("estimate"))];
        bool isNamed = sorted.Length <= MostNamedGroups;
        PlotModel plot = Canvas(effect, isNamed ? "" : "Rank of the group", false);
        if (isNamed)
        {
            Axis axis = plot.Axes[^1];
            (axis.MajorStep, axis.MinorStep, axis.Minimum, axis.Maximum) = (1, 1, 0.4, sorted.Length + 0.6);
            axis.LabelFormatter = rank =>
                Plain(sorted.ElementAtOrDefault((int)Math.Round(rank) - 1)?.Text("group") ?? "");
        }

        plot.Annotations.Add(Zero(LineAnnotationType.Vertical));
        (LineSeries dots, LineSeries bars) = (
            Dots(0, "", LineStyle.None),
            new LineSeries { Color = Colour(0), StrokeThickness = 1 }
        );
        int drawn = Math.Min(sorted.Length, MostDrawnGroups);
        for (int k = 0; k < drawn; k++)
        {
            int place = (int)((long)k * (sorted.Length - 1) / Math.Max(1, drawn - 1));
            DataPoint At(string key) => new(sorted[place].Number(key) ?? double.NaN, place + 1);
            dots.Points.Add(At("estimate"));
            bars.Points.AddRange([At("lower"), At("upper"), DataPoint.Undefined]);
        }

        plot.Series.Add(bars);
        plot.Series.Add(dots);
        return Svg(plot, 500, isNamed ? 90 + (16 * sorted.Length) : 480);
    }
}
