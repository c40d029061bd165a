using OxyPlot;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plot of survival curves.
internal static partial class Plots
{
    /// <summary>The library leaves out a corner that lies closer than this many pixels to the last, which would slant a long step.</summary>
    private const double ShortestStep = 0.1;

    /// <summary>Each curve as steps down from 1, within a band if it has limits.</summary>
    public static string Survival(Fields result)
    {
        Fields[] curves = result.Rows("curves");
        double[] times = [.. result.Numbers("times").Select(time => time ?? double.NaN)];
        PlotModel plot = Canvas("Time", "Survival", curves.Length > 1);
        (plot.Axes[^1].Minimum, plot.Axes[^1].Maximum) = (0, 1.02);
        foreach ((int k, Fields curve) in curves.Index())
        {
            var band = new AreaSeries
            {
                Color = OxyColors.Transparent,
                Color2 = OxyColors.Transparent,
                Fill = OxyColor.FromAColor(40, Colour(k)),
                MinimumSegmentLength = ShortestStep,
            };
            band.Points.AddRange(Steps(times, curve.Numbers("lower")));
            band.Points2.AddRange(Steps(times, curve.Numbers("upper")));
            var line = new LineSeries
            {
                Title = Plain(curve.Text("name")),
                Color = Colour(k),
                MinimumSegmentLength = ShortestStep,
            };
            line.Points.AddRange(Steps(times, curve.Numbers("survival")));
            plot.Series.Add(band);
            plot.Series.Add(line);
        }

        return Svg(plot, curves.Length > 1 ? 620 : 500, 320);
    }

    /// <summary>The corners of a step function that starts at 1, as far as its values are known.</summary>
    private static IEnumerable<DataPoint> Steps(double[] times, IEnumerable<double?> values)
    {
        var last = new DataPoint(Math.Min(0, times.FirstOrDefault()), 1);
        foreach ((double time, double? value) in times.Zip(values.TakeWhile(value => value.HasValue)))
        {
            yield return last;
            yield return new DataPoint(time, last.Y);
            last = new DataPoint(time, value!.Value);
        }

        yield return last;
    }
}
