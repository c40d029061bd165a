namespace RbmFunctional.Reports;

/// <summary>One coefficient of a forest plot: its name, and its row in each fit, which is empty where the fit has no estimate of it.</summary>
internal sealed record ForestRow(string Name, Fields[] InFits)
{
    public IEnumerable<Fields> Drawn => InFits.Where(row => row["estimate"] is not null);

    /// <summary>Its estimates and limits as they are stored, which for ratios is as logarithms.</summary>
    public IEnumerable<double> Values =>
        Drawn
            .SelectMany(row => new[] { row.Number("estimate"), row.Number("lower"), row.Number("upper") })
            .OfType<double>()
            .Where(double.IsFinite);

    /// <summary>What its axis shows; null unless every fit that has it shows it as a ratio.</summary>
    public string? RatioKind =>
        Drawn.Select(Ratios.KindOf).Distinct().ToArray() is var kinds && kinds.Contains(null)
            ? null
            : string.Join(" or ", kinds);
}

/// <summary>The rows of a forest plot that share an axis. A term's rows are never parted.</summary>
internal sealed record ForestPanel(ForestRow[] Rows)
{
    /// <summary>On one axis, a term that reaches less than this share of the widest would be a dot on the line of no effect.</summary>
    private const double LeastVisibleShare = 0.1;

    /// <summary>The kind of ratio on its axis, which is then logarithmic; null for plain estimates.</summary>
    public string? RatioKind =>
        Array.TrueForAll(Rows, row => row.RatioKind == Rows[0].RatioKind) ? Rows[0].RatioKind : null;

    /// <summary>The rows of each term that has an estimate in some fit, in the order in which they first come.</summary>
    public static ForestRow[][] Terms(Fields[] fits)
    {
        ILookup<string, Fields>[] byName = Array.ConvertAll(fits, fit =>
            fit.Rows("coefficients").ToLookup(row => row.Text("name"))
        );

        // A term is known by its first coefficient, or by one that it shares with a term of an earlier fit.
        Dictionary<string, string> termOf = [];
        List<string> names = [];
        foreach (string[] term in fits.SelectMany(NamesByTerm))
        {
            string key = term.Select(termOf.GetValueOrDefault).OfType<string>().FirstOrDefault(term[0]);
            names.AddRange(term.Where(name => termOf.TryAdd(name, key)));
        }

        return
        [
            .. names
                .Select(name => new ForestRow(name, Array.ConvertAll(byName, own => own[name].FirstOrDefault() ?? [])))
                .Where(row => row.Drawn.Any())
                .GroupBy(row => termOf[row.Name])
                .Select(term => term.ToArray()),
        ];
    }

    /// <summary>Neighbouring terms share a panel as long as they are of one kind and all stay visible on it.</summary>
    public static List<ForestPanel> Of(IEnumerable<ForestRow[]> terms)
    {
        List<ForestPanel> panels = [];
        (double least, double most) = (0, 0);
        foreach (ForestPanel term in terms.Select(rows => new ForestPanel(rows)))
        {
            double reach = term.Rows.SelectMany(row => row.Values).Append(0).Max(Math.Abs);
            (least, most) = (Math.Min(least, reach), Math.Max(most, reach));
            if (panels is [.., var last] && last.RatioKind == term.RatioKind && least >= LeastVisibleShare * most)
            {
                panels[^1] = new ForestPanel([.. last.Rows, .. term.Rows]);
            }
            else
            {
                panels.Add(term);
                (least, most) = (reach, reach);
            }
        }

        return panels;
    }

    /// <summary>Earlier releases stored no terms, so there each coefficient is its own.</summary>
    private static IEnumerable<string[]> NamesByTerm(Fields fit) =>
        fit.Has("terms")
            ? fit.List<object?[]>("terms")
                .Select(term => term.OfType<string>().ToArray())
                .Where(term => term.Length > 0)
            : fit.Rows("coefficients").Select(row => new[] { row.Text("name") });
}
