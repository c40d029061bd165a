namespace RbmFunctional.Tables;

/// <summary>The strata of a Cox model: the combinations of the arguments of strata(), with the levels of the fitted data.</summary>
internal sealed class StratumKeys
{
    /// <summary>Stands for a level that the fitted data lack. It names no variable, so no fitted key has it in that place.</summary>
    private const string NewLevel = "\0";

    private readonly Categories[] factors;

    public StratumKeys(Syntax[] variables, Table fitted)
    {
        // A column is read directly, as it may have more levels than a factor may.
        factors = Array.ConvertAll(variables, variable =>
            variable is NameSyntax name
                ? new Categories(variable, fitted.Find(name.Name).Levels())
                : Categories.OfResponse(Encoder.Fixed(variable, inner => Encoder.Numbers(inner, fitted)), fitted)
        );
        Columns = [.. UsedRows.ColumnsOf(variables, fitted).Distinct()];
    }

    /// <summary>The columns that the strata read; none for a model with one baseline hazard.</summary>
    public string[] Columns { get; }

    /// <summary>Each row's key, as in "sex=f, site=2", spelt as in the fitted data. Without strata every key is empty.</summary>
    public string[] In(Table table)
    {
        string[] keys = [.. Enumerable.Repeat("", table.RowCount)];
        foreach ((int place, Categories factor) in factors.Index())
        {
            string start = $"{(place == 0 ? "" : ", ")}{Encoder.Label(factor.Variable)}=";
            string[] labels = Array.ConvertAll(factor.Levels, level => start + level);
            double[] codes = factor.Codes(table, unknown: null);
            for (int row = 0; row < keys.Length; row++)
            {
                keys[row] += codes[row] < 0 ? NewLevel : labels[(int)codes[row]];
            }
        }

        return keys;
    }
}
