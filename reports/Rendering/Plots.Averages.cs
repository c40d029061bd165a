using OxyPlot;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plots of average predictions and of a treatment's overlap.
internal static partial class Plots
{
    /// <summary>Average predictions along a covariate, with a line and a band for each series.</summary>
    public static string Band(string covariate, Fields[] rows)
    {
        IGrouping<string, Fields>[] series = [.. rows.GroupBy(row => row.Text("series"))];
        PlotModel plot = Canvas(covariate, "Average prediction", series.Length > 1);
        foreach ((int k, IGrouping<string, Fields> curve) in series.Index())
        {
            IEnumerable<DataPoint> Points(string key) =>
                curve
                    .OrderBy(row => row.Number("at"))
                    .Select(row => new DataPoint(row.Number("at") ?? double.NaN, row.Number(key) ?? double.NaN));
            var band = new AreaSeries
            {
                Color = OxyColors.Transparent,
                Color2 = OxyColors.Transparent,
                Fill = OxyColor.FromAColor(50, Colour(k)),
            };
            band.Points.AddRange(Points("lower"));
            band.Points2.AddRange(Points("upper"));
            var line = new LineSeries { Title = Plain(curve.Key), Color = Colour(k) };
            line.Points.AddRange(Points("estimate"));
            plot.Series.Add(band);
            plot.Series.Add(line);
        }

        return Svg(plot, series.Length > 1 ? 620 : 500, 320);
    }

    /// <summary>Each arm's histogram of propensities.</summary>
    public static string Propensities(Fields[] arms)
    {
        PlotModel plot = Canvas("Propensity", "Rows", true);
        plot.Axes[^1].MinimumPadding = 0;
        foreach ((int k, Fields arm) in arms.Index())
        {
            double[] counts = [.. arm.Numbers("counts").Select(count => count ?? 0)];
            AreaSeries outline = Outline(k, counts, 0, 1.0 / counts.Length);
            outline.Title = Plain(arm.Text("name"));
            plot.Series.Add(outline);
        }

        return Svg(plot, 620, 280);
    }
}
