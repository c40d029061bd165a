using System.Xml.Linq;

namespace RbmFunctional.Reports;

/// <summary>
/// Estimates with their intervals, in panels that each have a numbered axis, and with a colour for each fit. It writes its own
/// SVG, because the plotting library puts axes only at the edges of a plot.
/// </summary>
internal sealed class ForestPlot
{
    private const int MostRows = 40;

    /// <summary>The share of an axis that is left free beyond the outermost values.</summary>
    private const double Padding = 0.05;

    // Lengths in pixels.
    private const double Margin = 14;
    private const double AxisLength = 480;
    private const double LineHeight = 18;
    private const double TickLength = 4;
    private const double FitSpacing = 9;
    private const double DotRadius = 3.2;
    private const double ArrowLength = 6;

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    private readonly (string Name, Fields Fit)[] fits;
    private readonly List<XElement> shapes = [];

    /// <summary>Where the axes start.</summary>
    private readonly double left;

    /// <summary>How far down the drawing has come.</summary>
    private double top = Margin;

    private ForestPlot((string Name, Fields Fit)[] fits, IEnumerable<ForestRow> rows) =>
        (this.fits, left) = (fits, (2 * Margin) + WidthOf(rows.Select(row => row.Name)));

    private double RowHeight => LineHeight + (FitSpacing * fits.Length);

    /// <summary>The plot of some fits, or nothing if none of them has a coefficient to draw.</summary>
    public static IEnumerable<PageBlock> Of(params (string Name, Fields Fit)[] fits) =>
        ForestPanel.Terms(Array.ConvertAll(fits, each => each.Fit)) is [_, ..] terms
            ? [new Figure(() => Draw(fits, terms))]
            : [];

    private static string Draw((string Name, Fields Fit)[] fits, ForestRow[][] terms)
    {
        ForestRow[] all = [.. terms.SelectMany(term => term)];
        HashSet<ForestRow> shown = [.. all.Take(MostRows)];
        List<ForestPanel> panels = ForestPanel.Of(
            terms.Select(term => Array.FindAll(term, shown.Contains)).Where(term => term.Length > 0)
        );
        var plot = new ForestPlot(fits, shown);
        foreach ((int k, ForestPanel panel) in panels.Index())
        {
            plot.AddPanel(panel);
            if (k == panels.Count - 1 || panels[k + 1].RatioKind != panel.RatioKind)
            {
                plot.AddCaption(plot.TitleOf(panel));
            }

            plot.top += LineHeight / 2;
        }

        if (all.Length > MostRows)
        {
            plot.AddCaption($"The first {MostRows} of {all.Length} coefficients");
        }

        return plot.Finish();
    }

    private static double WidthOf(IEnumerable<string> labels) =>
        Plots.LetterWidth * labels.Max(label => Plots.Plain(label).Length);

    private static string Number(double value) => GridColumn.Format(value, "0.##");

    private static XElement Shape(string name, params (string Name, object Value)[] attributes) =>
        new(
            Svg + name,
            attributes.Select(each => new XAttribute(
                each.Name,
                each.Value is double number ? Number(number) : each.Value
            ))
        );

    private string TitleOf(ForestPanel panel)
    {
        string levels = string.Join(" or ", fits.Select(each => Parts.Percent(each.Fit.Number("level"))).Distinct());
        return panel.RatioKind switch
        {
            null when Ratios.Any(panel.Rows.SelectMany(row => row.Drawn)) =>
                $"Estimate and {levels} interval, not exponentiated",
            null => $"Estimate and {levels} interval",
            var kind => $"{Ratios.Titled(Plots.Plain(kind))} and {levels} interval, on a log scale",
        };
    }

    private void AddPanel(ForestPanel panel)
    {
        // Zero, or a ratio of one, is always on the axis, so that a distance from it is an effect's size.
        double[] values = [0, .. panel.Rows.SelectMany(row => row.Values)];
        double room = values.Max() > values.Min() ? Padding * (values.Max() - values.Min()) : 1;
        (double from, double to) = (values.Min() - room, values.Max() + room);
        double X(double value) => left + (AxisLength * Math.Clamp((value - from) / (to - from), 0, 1));

        double bottom = top + (RowHeight * panel.Rows.Length);
        foreach ((double at, string label) in panel.RatioKind is null ? Ticks.Even(from, to) : Ticks.OfRatios(from, to))
        {
            AddLine(X(at), top, X(at), bottom, "#eee");
            AddLine(X(at), bottom, X(at), bottom + TickLength, "gray");
            AddText(label, X(at), bottom + TickLength + (LineHeight / 2), "middle");
        }

        AddLine(left, bottom, left + AxisLength, bottom, "gray");
        AddLine(X(0), top, X(0), bottom, "gray").SetAttributeValue("stroke-dasharray", "2 2");
        foreach (ForestRow row in panel.Rows)
        {
            double middle = top + (RowHeight / 2);
            AddText(Plots.Plain(row.Name), left - Margin, middle, "end");
            foreach ((int k, Fields own) in row.InFits.Index().Where(each => each.Item["estimate"] is not null))
            {
                AddEstimate(own, X, middle + (FitSpacing * (k - ((fits.Length - 1) / 2.0))), Plots.ColourCode(k));
            }

            top += RowHeight;
        }

        top += TickLength + LineHeight;
    }

    /// <summary>A dot with a bar through it. The bar ends in an arrow where its limit is infinite, and at the dot where there is none.</summary>
    private void AddEstimate(Fields row, Func<double, double> place, double y, string colour)
    {
        double estimate = row.Number("estimate") ?? 0;
        double End(string key, int side)
        {
            if (row.Text(key + "Status") != "infinite")
            {
                return place(row.Number(key) is { } limit && double.IsFinite(limit) ? limit : estimate);
            }

            double tip = place(side * double.PositiveInfinity);
            AddLine(tip, y, tip - (side * ArrowLength), y - (ArrowLength / 2), colour);
            AddLine(tip, y, tip - (side * ArrowLength), y + (ArrowLength / 2), colour);
            return tip;
        }

        AddLine(End("lower", -1), y, End("upper", 1), y, colour).SetAttributeValue("stroke-width", "1.6");
        AddDot(place(estimate), y, colour);
    }

    private void AddCaption(string text)
    {
        AddText(text, left + (AxisLength / 2), top + (LineHeight / 2), "middle");
        top += LineHeight;
    }

    /// <summary>Adds the legend of several fits, and gives the image.</summary>
    private string Finish()
    {
        double width = left + AxisLength + (2 * Margin);
        if (fits.Length > 1)
        {
            foreach ((int k, (string name, _)) in fits.Index())
            {
                double y = Margin + (LineHeight * (k + 0.5));
                AddDot(width, y, Plots.ColourCode(k));
                AddText(Plots.Plain(name), width + Margin, y, "start");
            }

            width += (2 * Margin) + WidthOf(fits.Select(each => each.Name));
        }

        double height = Math.Max(top, (2 * Margin) + (LineHeight * fits.Length));
        XElement image = Shape(
            "svg",
            ("role", "img"),
            ("viewBox", $"0 0 {Number(width)} {Number(height)}"),
            ("width", width),
            ("height", height),
            ("font-family", Plots.Font),
            ("font-size", "12")
        );
        image.Add(Shape("rect", ("width", width), ("height", height), ("fill", "white")), shapes);
        return image.ToString(SaveOptions.DisableFormatting);
    }

    private XElement AddLine(double x1, double y1, double x2, double y2, string colour)
    {
        shapes.Add(Shape("line", ("x1", x1), ("y1", y1), ("x2", x2), ("y2", y2), ("stroke", colour)));
        return shapes[^1];
    }

    private void AddDot(double x, double y, string colour) =>
        shapes.Add(Shape("circle", ("cx", x), ("cy", y), ("r", DotRadius), ("fill", colour)));

    /// <summary>Text whose middle is at the height <paramref name="y"/>.</summary>
    private void AddText(string text, double x, double y, string anchor)
    {
        shapes.Add(Shape("text", ("x", x), ("y", y), ("dy", "0.35em"), ("text-anchor", anchor)));
        shapes[^1].Value = text;
    }
}
