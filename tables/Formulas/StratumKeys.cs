namespace RbmFunctional.Tables;

/// <summary>The strata of a Cox model: the combinations of the arguments of strata(), with the levels of the fitted data.</summary>
/// <param name="Factors">Those arguments.</param>
/// <param name="Columns">The columns that they read; none for a model with one baseline hazard.</param>
internal sealed record StratumKeys(Categories[] Factors, string[] Columns)
{
    /// <summary>Stands for a level that the fitted data lack. It names no variable, so no fitted key has it in that place.</summary>
    private const string NewLevel = "\0";

    public static StratumKeys Of(Syntax[] variables, Table fitted)
    {
        // A column is read directly, as it may have more levels than a factor may.
        Categories[] factors = Array.ConvertAll(variables, variable =>
            variable is NameSyntax name
                ? new Categories(variable, fitted.Find(name.Name).Levels())
                : Categories.OfResponse(Encoder.Fixed(variable, inner => Encoder.Numbers(inner, fitted)), fitted)
        );
        return new(factors, [.. UsedRows.ColumnsOf(variables, fitted).Distinct()]);
    }

    /// <summary>Each row's key, as in "sex=f, site=2", spelt as in the fitted data. Without strata every key is empty.</summary>
    public string[] In(Table table)
    {
        string[] keys = [.. Enumerable.Repeat("", table.RowCount)];
        foreach ((int place, Categories factor) in Factors.Index())
        {
            string start = $"{(place == 0 ? "" : ", ")}{Encoder.Label(factor.Variable)}=";
            var labels = new Dictionary<int, string> { [-1] = NewLevel };
            double[] codes = factor.Codes(table, unknown: null);
            for (int row = 0; row < keys.Length; row++)
            {
                int code = (int)codes[row];
                keys[row] += labels.GetValueOrDefault(code) ?? (labels[code] = start + factor.Levels[code]);
            }
        }

        return keys;
    }
}
