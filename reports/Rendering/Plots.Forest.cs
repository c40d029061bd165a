using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace RbmFunctional.Reports;

// The plot of estimates with their intervals.
internal static partial class Plots
{
    private const int MostRows = 40;

    /// <summary>On one axis, a row that reaches less than this share of the widest would be a dot on the zero line.</summary>
    private const double LeastVisibleShare = 0.1;

    /// <summary>One band for each parameter and one colour for each fit. If the bands differ much in size, each has its own scale.</summary>
    public static string Forest((string Name, Fields Fit)[] fits)
    {
        string[] all = Parts.TermsOf(fits),
            terms = [.. all.Take(MostRows)];
        Fields[][] rows =
        [
            .. fits.Select(each => each.Fit.Rows("coefficients"))
                .Select(own => terms.Select(term => Array.Find(own, row => row.Text("name") == term) ?? []).ToArray()),
        ];
        double[] reaches = [.. terms.Select((_, place) => rows.Max(own => Reach(own[place])))];
        bool isScaled = reaches.Any(reach => reach > 0 && reach < LeastVisibleShare * reaches.Max());
        double[] scales = [.. reaches.Select(reach => isScaled && reach > 0 ? RoundedUp(reach) : 1)];

        string levels = string.Join(" or ", fits.Select(each => Parts.Percent(each.Fit.Number("level"))).Distinct());
        PlotModel plot = Canvas(
            $"Estimate and {levels} interval"
                + (isScaled ? ", each row on its own scale" : "")
                + (all.Length > MostRows ? $" (first {MostRows} parameters)" : ""),
            null,
            fits.Length > 1
        );
        string[] names = [.. terms.Select(Plain)];
        string[] ranges =
        [
            .. scales.Select(
                (scale, place) => isScaled && reaches[place] > 0 ? "\u00B1" + GridColumn.Format(scale, "G6") : ""
            ),
        ];
        plot.Axes.Add(Bands(AxisPosition.Left, names));
        plot.PlotMargins = new OxyThickness(
            LetterWidth * names.Max(name => name.Length),
            double.NaN,
            isScaled ? LetterWidth * (1 + ranges.Max(range => range.Length)) : double.NaN,
            double.NaN
        );
        if (isScaled)
        {
            plot.Axes.Add(Bands(AxisPosition.Right, ranges));
            (plot.Axes[0].Minimum, plot.Axes[0].Maximum, plot.Axes[0].MajorStep) = (-1, 1, 1);
            plot.Axes[0].LabelFormatter = place => place == 0 ? "0" : "";
        }

        plot.Annotations.Add(Zero(LineAnnotationType.Vertical));
        foreach (int place in Enumerable.Range(0, fits.Length > 1 || isScaled ? terms.Length - 1 : 0))
        {
            plot.Annotations.Add(
                new LineAnnotation
                {
                    Type = LineAnnotationType.Horizontal,
                    Y = place + 0.5,
                    Color = OxyColors.Gainsboro,
                    LineStyle = LineStyle.Solid,
                }
            );
        }

        double gap = Math.Min(0.18, 0.8 / fits.Length);
        foreach ((int k, Fields[] own) in rows.Index().Where(item => item.Item.Any(row => row["estimate"] is not null)))
        {
            (LineSeries points, LineSeries bars) = (
                Dots(k, fits[k].Name, LineStyle.None),
                new LineSeries { Color = Colour(k), StrokeThickness = 1.6 }
            );
            foreach ((int place, Fields row) in own.Index().Where(item => item.Item["estimate"] is not null))
            {
                double y = place + ((k - ((fits.Length - 1) / 2.0)) * gap);
                DataPoint At(string key) => new((row.Number(key) ?? double.NaN) / scales[place], y);
                points.Points.Add(At("estimate"));
                bars.Points.AddRange([At("lower"), At("estimate"), At("upper"), DataPoint.Undefined]);
            }

            plot.Series.Add(bars);
            plot.Series.Add(points);
        }

        return Svg(plot, fits.Length > 1 ? 720 : 640, 80 + (terms.Length * (18 + (9 * fits.Length))));
    }

    /// <summary>How far from zero a coefficient and its limits lie.</summary>
    private static double Reach(Fields row) =>
        ((string[])["estimate", "lower", "upper"]).Max(key =>
            row.Number(key) is { } value && double.IsFinite(value) ? Math.Abs(value) : 0
        );

    /// <summary>The next number that is 1, 2 or 5 times a power of ten.</summary>
    private static double RoundedUp(double size)
    {
        double power = Math.Pow(10, Math.Floor(Math.Log10(size)));
        return power
            * (
                size <= power ? 1
                : size <= 2 * power ? 2
                : size <= 5 * power ? 5
                : 10
            );
    }

    private static LinearAxis Bands(AxisPosition position, string[] labels) =>
        new()
        {
            Position = position,
            Minimum = -0.5,
            Maximum = labels.Length - 0.5,
            StartPosition = 1,
            EndPosition = 0,
            MajorStep = 1,
            MinorStep = 1,
            TickStyle = TickStyle.None,
            LabelFormatter = place => labels.ElementAtOrDefault((int)Math.Round(place)),
        };
}
