using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plots of a scan.
internal static partial class Plots
{
    /// <summary>The false discovery rate at which tests are marked.</summary>
    private const double MarkedRate = 0.05;

    /// <summary>Of more tests than this, those with the least p-values are drawn, and as many others at even steps.</summary>
    private const int MostDrawnTests = 1500;

    private const int MostNamedTests = 5;

    /// <summary>A p-value that has underflowed to zero is drawn as this.</summary>
    private const double LeastDrawnPValue = 1e-300;

    /// <summary>One family of a scan. Each row has its fit's label as <c>group</c>.</summary>
    public static string Scan(string family, Fields[] rows) =>
        rows.All(row => row["estimate"] is not null)
        && (rows.Length <= MostNamedGroups || rows.All(row => row["pValue"] is null))
            ? Caterpillar(Ratios.OnOwnScale(rows[0].Setting(("name", family))), rows)
            : Manhattan(family, rows);

    /// <summary>−log₁₀ p in the order of the scan, with the discoveries in a colour of their own and the strongest named.</summary>
    private static string Manhattan(string family, Fields[] rows)
    {
        PlotModel plot = Canvas($"Tests of {family}", "-log10(p-value)", true);
        plot.Axes[^1].Minimum = 0;
        plot.Axes[^1].MaximumPadding = 0.12;
        plot.Axes[0].MinimumMajorStep = 1;
        (LineSeries others, LineSeries marked) = (
            Dots(0, "others", LineStyle.None),
            Dots(1, $"adjusted p < {Parts.Percent(MarkedRate)}", LineStyle.None)
        );
        others.MarkerSize = 2;
        int step = Math.Max(1, rows.Length / MostDrawnTests);
        foreach (
            (int rank, (int place, Fields row)) in rows.Index()
                .Where(each => each.Item["pValue"] is not null)
                .OrderBy(each => each.Item.Number("pValue"))
                .Index()
                .Where(each => each.Index < MostDrawnTests || each.Item.Index % step == 0)
        )
        {
            var point = new DataPoint(place + 1, -Math.Log10(Math.Max(LeastDrawnPValue, row.Number("pValue")!.Value)));
            bool isMarked = row.Number("adjustedPValue") < MarkedRate;
            (isMarked ? marked : others).Points.Add(point);
            if (isMarked && rank < MostNamedTests)
            {
                plot.Annotations.Add(
                    new TextAnnotation
                    {
                        Text = Plain(row.Text("group")),
                        TextPosition = point,
                        Offset = new ScreenVector(0, -4),
                        StrokeThickness = 0,
                    }
                );
            }
        }

        plot.Series.Add(others);
        plot.Series.Add(marked);
        return Svg(plot, 720, 320);
    }
}
