using System.Globalization;
using System.Text.RegularExpressions;
using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

/// <summary>The plots, as SVG.</summary>
internal static partial class Plots
{
    public const int MostPanels = 8;

    /// <summary>The library measures text as narrower than browsers draw it, so margins are set from this.</summary>
    public const double LetterWidth = 7.5;

    public const string Font = "Arial, Helvetica, sans-serif";

    /// <summary>A profile is cut this far below its top, or a steep side would flatten the part that matters.</summary>
    private const double Depth = 10;

    /// <summary>Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.</summary>
    private static readonly string[] Colours =
    [
        "#0072B2",
        "#D55E00",
        "#009E73",
        "#CC79A7",
        "#E69F00",
        "#56B4E9",
        "#000000",
        "#999999",
    ];

    public static string Curve(Fields profile)
    {
        PlotModel plot = Canvas(Ratios.OnOwnScale(profile), $"{profile.Text("title")} of the objective", false);
        var line = new LineSeries { Color = Colour(0) };
        DataPoint[] points =
        [
            .. profile
                .Rows("rows")
                .Select(row => new DataPoint(row.Number("value") ?? double.NaN, row.Number("objective") ?? double.NaN))
                .OrderBy(point => point.X),
        ];
        double floor = points.Max(point => point.Y) - Depth;
        line.Points.AddRange(
            points.Count(point => point.Y > floor) < 10 ? points : points.Where(point => !(point.Y <= floor))
        );
        plot.Series.Add(line);
        return Svg(plot, 440, 280);
    }

    public static string Histogram(Fields coefficient)
    {
        var histogram = (Fields)coefficient["histogram"]!;
        double[] counts = [.. histogram.Numbers("counts").Select(count => count ?? 0)];
        double from = histogram.Number("from") ?? 0,
            width = ((histogram.Number("to") ?? 1) - from) / counts.Length;
        PlotModel plot = Canvas(Ratios.OnOwnScale(coefficient), "Replicates", false);
        plot.Axes[^1].MinimumPadding = 0;
        plot.Series.Add(Outline(0, counts, from, width));
        plot.Annotations.Add(
            new LineAnnotation
            {
                Type = LineAnnotationType.Vertical,
                X = coefficient.Number("original") ?? 0,
                Color = Colour(1),
                LineStyle = LineStyle.Solid,
                StrokeThickness = 2,
            }
        );
        return Svg(plot, 320, 210);
    }

    /// <summary>Bias against the number that ends each setting's name, as in n=10: one plot for each parameter and each rest of a name.</summary>
    public static IEnumerable<Func<string>> BiasCurves(Fields[] rows) =>
        rows.Select(row => (Row: row, Size: SettingSize().Match(row.Text("setting"))))
            .Where(item => item.Size.Success)
            .GroupBy(item =>
                (
                    Group: item.Size.Groups[1].Value.Trim(' ', ',', ';'),
                    Axis: item.Size.Groups[2].Value,
                    Parameter: item.Row.Text("parameter")
                )
            )
            .Where(panel => panel.DistinctBy(item => item.Size.Value).Count() > 1)
            .Take(MostPanels)
            .Select(panel =>
                (Func<string>)(
                    () =>
                        BiasCurve(
                            $"{panel.Key.Parameter}{(panel.Key.Group.Length > 0 ? ", " : "")}{panel.Key.Group}",
                            panel.Key.Axis,
                            [
                                .. panel.Select(item =>
                                    (item.Row, double.Parse(item.Size.Groups[3].Value, CultureInfo.InvariantCulture))
                                ),
                            ]
                        )
                )
            );

    private static string BiasCurve(string title, string axis, (Fields Row, double Size)[] items)
    {
        double[] sizes = [.. items.Select(item => item.Size).Distinct().Order()];
        PlotModel plot = Canvas(axis, "Bias, with two Monte Carlo errors", true);
        plot.Title = Plain(title);
        (plot.Axes[0].MajorStep, plot.Axes[0].MinorStep) = (1, 1);
        plot.Axes[0].LabelFormatter = place => GridColumn.Format(sizes.ElementAtOrDefault((int)Math.Round(place)), "G");
        plot.Annotations.Add(Zero(LineAnnotationType.Horizontal));
        foreach (
            (int k, var estimator) in items
                .Where(item => item.Row["bias"] is not null)
                .GroupBy(item => item.Row.Text("estimator"))
                .Index()
        )
        {
            (LineSeries line, LineSeries bars) = (
                Dots(k, estimator.Key, k < Colours.Length ? LineStyle.Solid : LineStyle.Dash),
                new LineSeries { Color = Colour(k), StrokeThickness = 1 }
            );
            foreach ((Fields row, double size) in estimator.OrderBy(item => item.Size))
            {
                (double x, double bias, double reach) = (
                    Array.IndexOf(sizes, size),
                    row.Number("bias")!.Value,
                    2 * (row.Number("biasError") ?? 0)
                );
                line.Points.Add(new DataPoint(x, bias));
                bars.Points.AddRange([
                    new DataPoint(x, bias - reach),
                    new DataPoint(x, bias + reach),
                    DataPoint.Undefined,
                ]);
            }

            plot.Series.Add(bars);
            plot.Series.Add(line);
        }

        return Svg(plot, 620, 340);
    }

    private static AreaSeries Outline(int k, double[] counts, double from, double width)
    {
        var outline = new AreaSeries
        {
            Color = Colour(k),
            Fill = OxyColor.FromAColor(90, Colour(k)),
            MinimumSegmentLength = 0,
            StrokeThickness = 1,
        };
        outline.Points.Add(new(from, 0));
        foreach ((int bin, double count) in counts.Index())
        {
            outline.Points.AddRange([new(from + (bin * width), count), new(from + ((bin + 1) * width), count)]);
        }

        outline.Points.Add(new(from + (counts.Length * width), 0));
        return outline;
    }

    public static string ColourCode(int k) => Colours[k % Colours.Length];

    private static OxyColor Colour(int k) => OxyColor.Parse(ColourCode(k));

    private static LineSeries Dots(int k, string title, LineStyle style) =>
        new()
        {
            Title = Plain(title),
            Color = Colour(k),
            LineStyle = style,
            StrokeThickness = 1.5,
            MarkerType = MarkerType.Circle,
            MarkerFill = Colour(k),
            MarkerSize = 3.2,
        };

    private static LineAnnotation Zero(LineAnnotationType type) =>
        new()
        {
            Type = type,
            Color = OxyColors.Gray,
            LineStyle = LineStyle.Dot,
        };

    /// <summary>A name without what XML forbids, or what the library would set as a subscript.</summary>
    public static string Plain(string name) =>
        string.Concat(
            name.Take(40)
                .Select(c =>
                    char.IsControl(c) || char.IsSurrogate(c) || c >= '\uFFFE' ? ' '
                    : c == '{' ? '('
                    : c == '}' ? ')'
                    : c
                )
        );

    private static PlotModel Canvas(string across, string up, bool legend)
    {
        var plot = new PlotModel
        {
            Background = OxyColors.White,
            DefaultFont = Font,
            DefaultFontSize = 12,
            TitleFontSize = 13,
            Culture = CultureInfo.InvariantCulture,
            PlotAreaBorderColor = OxyColors.Gray,
            PlotAreaBorderThickness = new OxyThickness(1, 0, 0, 1),
        };
        LinearAxis Axis(AxisPosition position, string title) =>
            new()
            {
                Position = position,
                Title = title,
                MinimumPadding = 0.04,
                MaximumPadding = 0.04,
                MinorTickSize = 0,
                TicklineColor = OxyColors.Gray,
                IntervalLength = position == AxisPosition.Left ? 36 : 60,
                AxisTitleDistance = position == AxisPosition.Left ? 24 : 8,
            };
        plot.Axes.Add(Axis(AxisPosition.Bottom, Plain(across)));
        plot.Axes.Add(Axis(AxisPosition.Left, up));
        if (legend)
        {
            plot.Legends.Add(
                new Legend
                {
                    LegendPlacement = LegendPlacement.Outside,
                    LegendPosition = LegendPosition.RightTop,
                    LegendLineSpacing = 7,
                }
            );
        }

        return plot;
    }

    /// <summary>The library numbers its clipping paths from one in every plot, and two plots on a page would share them. Nothing here needs clipping.</summary>
    private static string Svg(PlotModel plot, int width, int height)
    {
        plot.Padding = new OxyThickness(
            14,
            10,
            16
                + (
                    plot.Legends.Count
                    * LetterWidth
                    / 3
                    * plot.Series.Select(series => series.Title?.Length ?? 0).DefaultIfEmpty().Max()
                ),
            10
        );
        string svg = Clipping().Replace(SvgExporter.ExportToString(plot, width, height, false), "");
        svg = Tags()
            .Replace(svg[svg.IndexOf("<svg", StringComparison.Ordinal)..], match =>
                LongDecimals().Replace(match.Value, "$1")
            );
        return $"<svg role=\"img\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" height=\"{height}\" xmlns=\"http://www.w3.org/2000/svg\"{svg[svg.IndexOf('>')..]}";
    }

    [GeneratedRegex(@"^(.*?)([^\s,;=]+)=(\d+(?:\.\d+)?)$")]
    private static partial Regex SettingSize();

    [GeneratedRegex("""<defs>.*?</defs>| clip-path="url\(#\w+\)"|(?<=>)\s+(?=<)""", RegexOptions.Singleline)]
    private static partial Regex Clipping();

    [GeneratedRegex("<[^>]*>")]
    private static partial Regex Tags();

    [GeneratedRegex(@"(\d\.\d\d)\d+")]
    private static partial Regex LongDecimals();
}
