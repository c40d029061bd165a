namespace RbmFunctional.Tables;

/// <summary>
/// The one reader of an option that names a column. A text that is a column's name means that column. Any other is an
/// expression, and joins the table as a column with that text for its name.
/// </summary>
internal static class ComputedColumns
{
    /// <summary>The table with a column for each role. Keys come first, so that one text cannot be a power in a role and a combination in another.</summary>
    public static Table With(Table table, ColumnRoles roles) =>
        roles.Amounts().Aggregate(roles.Keys().Aggregate(table, WithKey), WithAmount);

    /// <summary>For an option that takes numbers, in which <c>^</c> is a power.</summary>
    public static Table WithAmount(Table table, string text) =>
        table.Has(text) ? table : table.With(Amount(TableColumn.CleanName(text), Parse(text, table), table));

    /// <summary>For an option that takes labels, in which <c>a^b</c> is the combination of two keys.</summary>
    public static Table WithKey(Table table, string text) =>
        table.Has(text) ? table : table.With(Key(TableColumn.CleanName(text), Parse(text, table), table));

    /// <summary>The labels of a key that stands within an expression.</summary>
    public static TableColumn Key(Syntax key, Table table) =>
        key is NameSyntax name ? table.Find(name.Name) : Key(key.Text, key, table);

    /// <summary>The keys that <c>a^b</c> combines, or else the key itself. A number in it makes it a power.</summary>
    public static Syntax[] Parts(Syntax key) =>
        key is ChainSyntax { Operators: ["^"] } chain && chain.Operands.All(operand => operand.Names().Any())
            ? [.. chain.Operands.SelectMany(Parts)]
            : [key];

    /// <summary>The columns that an option names or reads.</summary>
    public static IEnumerable<string> ReadBy(string text, Table table) =>
        (table.Has(text) ? table.Find(text).Origins : [Parse(text, table)])
            .SelectMany(origin => origin.Names())
            .Select(name => name.Name)
            .Append(TableColumn.CleanName(text));

    /// <summary>A text that looks more like a slip in a column's name than like an expression gets the error of an unknown column.</summary>
    private static Syntax Parse(string text, Table table)
    {
        if (text.TrimStart().StartsWith('~'))
        {
            throw new InputException($"Give '{Suggestion.Quote(text)}' without the tilde.");
        }

        Syntax syntax;
        try
        {
            syntax = Parser.Parse(text);
        }
        catch (InputException error)
        {
            throw new InputException(
                $"There is no column '{text}'.{Suggestion.For(text, table.ColumnNames)} Nor is it an expression. {error.Message}",
                error
            );
        }

        string[] read = [.. UsedRows.ColumnsOf([syntax], table)];
        bool isSlip =
            read.Length == 0 || (!read.All(table.Has) && Suggestion.Nearest(text, table.ColumnNames) is not null);
        Array.ForEach(isSlip ? [text] : read, name => table.Find(name));
        return syntax;
    }

    private static TableColumn Amount(string name, Syntax syntax, Table table)
    {
        double[] values = Gaps.Values(syntax, table);
        int[] undefined = [.. UsedRows.Known(table, [syntax]).Rows.Where(row => double.IsNaN(values[row]))];
        return new TableColumn(name, values, null)
        {
            Origins = [syntax],
            Note =
                undefined.Length == 0
                    ? null
                    : $"'{name}' is not defined in {undefined.Length} row(s), the first being {table.Describe(undefined[0])}, and counts as missing there.",
        };
    }

    private static TableColumn Key(string name, Syntax syntax, Table table)
    {
        RefuseListOfKeys(syntax);
        Syntax[] parts = Parts(syntax);
        (string?[] labels, string[] levels) = parts.Select(part => Labels(part, table)).Aggregate(Combined);
        return new TableColumn(name, [.. labels.Select(_ => double.NaN)], labels)
        {
            Origins = parts,
            ValueLabels = Array.ConvertAll(levels, level => (double.NaN, level)),
        };
    }

    /// <summary>Other tools list or cross keys in these ways. As arithmetic on numeric keys they would quietly give other groups.</summary>
    private static void RefuseListOfKeys(Syntax key)
    {
        if (
            key is ChainSyntax { Operators: ["+" or "*" or "/" or ":", ..] } chain
            && chain.Operands.All(operand => operand is NameSyntax)
        )
        {
            string Joined(char sign) => string.Join(sign, chain.Operands.Select(operand => operand.Text));
            throw key.Error(
                $"For the combinations of these keys write {Joined('^')}. For two-way clusters write --cluster {Joined(',')}, or give a SecondCluster. For arithmetic, put it inside I()."
            );
        }
    }

    /// <summary>Each row's label, null where it is missing, and the levels in their order.</summary>
    private static (string?[] Labels, string[] Levels) Labels(Syntax key, Table table)
    {
        if (key is not NameSyntax && Categories.AsFactor(key) is null)
        {
            string?[] numbers = new TableColumn(
                key.Text,
                Array.ConvertAll(Gaps.Values(key, table), WithoutSign),
                null
            ).Labels();
            string?[] labels = key.IsLogical ? Array.ConvertAll(numbers, Truth) : numbers;
            return (labels, Categories.Sorted(labels));
        }

        UsedRows known = UsedRows.Known(table, [key]);
        if (known.Rows.Length == 0)
        {
            throw new InputException($"'{Encoder.Label(key)}' has no values.");
        }

        Syntax factor = Encoder.Fixed(key, inner => Encoder.Present(inner, known.Table));
        TableColumn cells = Categories.Cells(factor, known.Table);
        return (
            known.Spread(cells.Labels(), null, table.RowCount),
            factor is CallSyntax { Function: "cut" } cut ? Cuts.Of(cut).Labels : cells.Levels()
        );
    }

    /// <summary>Zero has two signs, which would be spelt as two labels.</summary>
    private static double WithoutSign(double value) => value == 0 ? 0 : value;

    private static string? Truth(string? number) =>
        number switch
        {
            null => null,
            "0" => "FALSE",
            _ => "TRUE",
        };

    /// <summary>The pairs of labels that occur, in the order of the first key and then of the second.</summary>
    private static (string?[] Labels, string[] Levels) Combined(
        (string?[] Labels, string[] Levels) first,
        (string?[] Labels, string[] Levels) second
    )
    {
        static int[] Codes((string?[] Labels, string[] Levels) key)
        {
            Dictionary<string, int> places = key.Levels.Index().ToDictionary(each => each.Item, each => each.Index);
            return Array.ConvertAll(key.Labels, label => label is null ? -1 : places[label]);
        }

        // The second label is quoted where it holds the sign, so that no two pairs are spelt alike.
        static string Quoted(string label) => label.Contains('^') ? $"`{label}`" : label;
        (int First, int Second)[] pairs = [.. Codes(first).Zip(Codes(second))];
        (int First, int Second)[] found = [.. pairs.Where(pair => pair is (>= 0, >= 0)).Distinct().Order()];
        string[] levels = Array.ConvertAll(found, pair =>
            $"{first.Levels[pair.First]}^{Quoted(second.Levels[pair.Second])}"
        );
        Dictionary<(int, int), string> spelt = found.Zip(levels).ToDictionary();
        return (Array.ConvertAll(pairs, spelt.GetValueOrDefault), levels);
    }
}
