namespace RbmFunctional.Cli;

/// <summary>From options to marginal effects, average predictions and treatment effects.</summary>
internal sealed class AverageFlags(Flags flags)
{
    public const string Options = """
        --marginal COLUMN,...: The average slope of each column, or its levels' contrasts with the first.
        --grid COLUMN[=VALUES]: The average prediction along a column, as in age or age=20,30,40.
        --treatment COLUMN[=LEVEL]: The effect of a treatment with two values, of which LEVEL is the treated one; doubly robust if there is a --propensity.
        --propensity TERMS: The terms of the treatment's logistic model.
        --estimator NAME: For --treatment: doubly-robust, g-formula or ipw.
        --population NAME: For --treatment: everyone (default) or treated.
        --scale NAME: Compare two means by their difference (default), ratio or odds-ratio.
        --by COLUMN: Give each of these averages for each level of a column.
        """;

    /// <summary>The options that ask for averages.</summary>
    public static readonly string[] Requests = ["--marginal", "--grid", "--treatment"];

    /// <summary>Each further option, with those of which it needs one.</summary>
    public static readonly (string Flag, string[] Needed)[] Companions =
    [
        ("--propensity", ["--treatment"]),
        ("--estimator", ["--treatment"]),
        ("--population", ["--treatment"]),
        ("--scale", ["--marginal", "--treatment"]),
        ("--by", Requests),
    ];

    public IEnumerable<AverageEffects> Of(Fit fit) =>
        Asked(fit).Select(averages => flags.Has("--band") ? averages.Simultaneous() : averages);

    /// <summary>The columns whose effects are asked for.</summary>
    public string[] Columns() =>
        flags.Text("--treatment") is { } treatment
            ? [ColumnAndValue(treatment, "--treatment").Column, .. flags.Names("--marginal")]
            : flags.Names("--marginal");

    /// <summary>The quantity and the values of <c>--at</c>; null without it.</summary>
    public (string Quantity, double[] Values)? At()
    {
        if (!flags.Has("--at"))
        {
            return null;
        }

        (string quantity, string values) = Flags.Assignment(string.Join(',', flags.All("--at")), "--at");
        return (quantity, [.. Flags.Split(values).Select(value => Flags.Number(value, "--at"))]);
    }

    /// <summary>Any quantity but survival concerns only the predictions.</summary>
    private double[]? RiskTimes() =>
        At() switch
        {
            ("survival", var times) => times,
            (var other, _) when !flags.Has("--predict") => throw new InputException(
                $"Averages take --at survival=TIME; --at {other} needs --predict."
            ),
            _ => null,
        };

    /// <summary>An equals sign within backticks belongs to the column's name.</summary>
    private static (string Column, string? Value) ColumnAndValue(string text, string option) =>
        text.Contains('=') && !(text.StartsWith('`') && text.EndsWith('`'))
            ? Flags.Assignment(text, option)
            : (Flags.Unquoted(text), null);

    private IEnumerable<AverageEffects> Asked(Fit fit)
    {
        var groups = new AverageOptions
        {
            RiskTimes = RiskTimes(),
            By = flags.Names("--by") switch
            {
                [] => null,
                [var only] => only,
                _ => throw new InputException("--by takes one column."),
            },
        };
        AverageOptions contrasts = groups with
        {
            Scale = flags.Choice<EffectScale>("--scale") ?? EffectScale.Difference,
        };
        if (flags.Has("--marginal"))
        {
            yield return fit.Marginal(flags.Names("--marginal"), contrasts);
        }

        if (flags.Text("--treatment") is { } treatment)
        {
            (string column, string? level) = ColumnAndValue(treatment, "--treatment");
            yield return fit.Treatment(
                column,
                contrasts with
                {
                    Treated = level,
                    Propensity = flags.Text("--propensity"),
                    Estimator = flags.Choice<TreatmentEstimator>("--estimator"),
                    Population = flags.Choice<Population>("--population") ?? Population.Everyone,
                }
            );
        }

        if (flags.Text("--grid") is { } grid)
        {
            (string column, string? values) = ColumnAndValue(grid, "--grid");
            yield return fit.AveragePredictions(
                column,
                values is null ? null : [.. Flags.Split(values).Select(value => Flags.Number(value, "--grid"))],
                groups
            );
        }
    }
}
