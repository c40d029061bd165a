using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plot of an event study.
internal static partial class Plots
{
    /// <summary>Half the width of a level's part of the band, as a share of the least distance between two levels.</summary>
    private const double BandReach = 0.3;

    /// <summary>The letters that fit along the axis of time, with the gaps between its labels.</summary>
    private const int LettersAlongAxis = 50;

    /// <summary>A series of a fit's coefficients against time, with their intervals, their band, and the references at zero.</summary>
    public static string EventStudy(Fields study, Fields fit)
    {
        Fields[] levels = WithoutFarReferences(study.Rows("levels"));
        ILookup<string, Fields> coefficients = fit.Rows("coefficients").ToLookup(row => row.Text("name"));
        double[] times = [.. levels.Each("at").Select(at => at ?? 0)];
        double gap = times.Zip(times.Skip(1), (a, b) => b - a).Where(step => step > 0).DefaultIfEmpty(1).Min();
        string percent = Parts.Percent(fit.Number("level"));

        var band = new RectangleBarSeries { FillColor = OxyColor.FromAColor(50, Colour(0)), StrokeThickness = 0 };
        var bars = new LineSeries
        {
            Title = $"{percent} interval",
            Color = Colour(0),
            StrokeThickness = 1.5,
        };
        (LineSeries dots, LineSeries references) = (
            Dots(0, "Estimate", LineStyle.None),
            Dots(1, "Reference", LineStyle.None)
        );
        foreach ((Fields level, double time) in levels.Zip(times))
        {
            Fields row = coefficients[level.Text("name")].FirstOrDefault() ?? [];
            if (level.Is("reference"))
            {
                references.Points.Add(new(time, 0));
            }
            else if (row.Number("estimate") is { } estimate)
            {
                dots.Points.Add(new(time, estimate));
            }

            if (row.Number("lower") is { } lower && row.Number("upper") is { } upper)
            {
                bars.Points.AddRange([new(time, lower), new(time, upper), DataPoint.Undefined]);
            }

            if (level.Number("bandLower") is { } least && level.Number("bandUpper") is { } most)
            {
                band.Items.Add(new RectangleBarItem(time - (BandReach * gap), least, time + (BandReach * gap), most));
            }
        }

        band.Title = band.Items.Count > 0 ? $"{percent} simultaneous band" : "No simultaneous band";
        references.Title = references.Points.Count > 0 ? references.Title : null;
        PlotModel plot = Canvas(study.Text("factor"), "Coefficient", true);
        plot.Title = Plain(study.Text("multiplier") is [_, ..] multiplier ? multiplier : study.Text("term"));
        MarkTimes(plot, levels, times, gap);

        // Nothing is clipped, so the line at zero must lie within the axis.
        plot.Series.Add(new LineSeries { Color = OxyColors.Transparent, Points = { new(times[0], 0) } });
        plot.Annotations.Add(Zero(LineAnnotationType.Horizontal));
        foreach (Series series in (Series[])[band, bars, dots, references])
        {
            plot.Series.Add(series);
        }

        return Svg(plot, 720, 340);
    }

    /// <summary>A reference such as −1000 is a code for the units that are never treated, and would squeeze the estimates together.</summary>
    private static Fields[] WithoutFarReferences(Fields[] levels)
    {
        double[] times = [.. levels.Where(level => !level.Is("reference")).Select(level => level.Number("at") ?? 0)];
        bool IsNear(double at) => Math.Abs((2 * at) - times.Min() - times.Max()) <= 5 * (times.Max() - times.Min());
        return times.Length < 3 ? levels : Array.FindAll(levels, level => IsNear(level.Number("at") ?? 0));
    }

    /// <summary>Puts the ticks on whole steps of time, and labels levels that are not numbers by their names.</summary>
    private static void MarkTimes(PlotModel plot, Fields[] levels, double[] times, double gap)
    {
        string[] labels = [.. levels.Select(level => Plain(level.Text("label")))];
        double letters = ((times[^1] - times[0]) / gap + 1) * (labels.Max(label => label.Length) + 2);
        plot.Axes[0].MajorStep = plot.Axes[0].MinorStep = gap * Math.Ceiling(letters / LettersAlongAxis);
        bool areNumbers = labels.All(label => double.TryParse(label, plot.Culture, out _));
        plot.Axes[0].LabelFormatter = time =>
            areNumbers
                ? GridColumn.Format(time + 0, "0.######")
                : labels.ElementAtOrDefault((int)Math.Round(time)) ?? "";
    }
}
