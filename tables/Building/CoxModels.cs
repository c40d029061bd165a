namespace RbmFunctional.Tables;

/// <summary>Cox regression from a table and a formula.</summary>
internal static class CoxModels
{
    /// <summary>Tells the reader of the response that it has events. The likelihood is the recipe's own.</summary>
    private static readonly Family Times = Family.Create("cox", FSharp.Link.log, row => row.Response).WithEvents();

    public static Model Regression(string formula, Table table, ColumnRoles? roles, Ties ties)
    {
        Formula parsed = Parse(formula, table, roles);
        return On(parsed, table, roles, ties)(parsed);
    }

    public static IEnumerable<(string Name, Model Model)> Subsets(
        string formula,
        Table table,
        ColumnRoles? roles,
        Ties ties
    )
    {
        Formula parsed = Parse(formula, table, roles);
        Func<Formula, Model> build = On(parsed, table, roles, ties);
        return parsed
            .Subsets()
            .Where(subset => subset.Terms.Length > 0 || parsed.Terms.Length == 0)
            .Select(subset => (subset.Describe(), build(subset)));
    }

    private static Formula Parse(string formula, Table table, ColumnRoles? roles)
    {
        Formula parsed = Formula
            .Parse(formula, FormulaModels.FreeColumns(table, roles), hasStrata: true)
            .WithoutRandom("Cox regression; use the weibull family, or strata, or clusters");
        if (parsed.Effects is { } keys)
        {
            throw new InputException(
                $"Cox regression takes no fixed effects after a bar. Write + strata({string.Join(", ", keys.Dimensions[0])}) among the terms, which gives each level a baseline hazard of its own."
            );
        }

        // There is no intercept, but factors are coded against their first levels as if there were.
        return parsed.Response is CallSyntax { Function: "Surv" }
            ? parsed with
            {
                HasIntercept = true,
            }
            : throw parsed.Response!.Error(
                "Cox regression needs Surv(time, event) or Surv(start, stop, event) on the left. If no time is censored, write Surv(time)."
            );
    }

    private static void NoteStrataWithoutEvents(StratumKeys strata, Sample sample, Response response)
    {
        if (strata.Columns.Length == 0 || response.Events is not { } events)
        {
            return;
        }

        string[] keys = strata.In(sample.Table);
        string[] empty = [.. keys.Except(keys.Where((_, row) => events[row] == 1))];
        if (empty is [var first, .. var others])
        {
            string which =
                others.Length == 0 ? $"The stratum {first} has" : $"{empty.Length} strata, such as {first}, have";
            sample.Note($"{which} no events. Those rows say nothing of any hazard ratio.");
        }
    }

    private static Func<Formula, Model> On(Formula whole, Table table, ColumnRoles? roles, Ties ties)
    {
        FormulaModels.Plain(roles is null ? null : roles with { Unit = null });
        Sample sample = Sample.Of(whole, table, Subjects.AsClusters(roles), whole.Strata);
        Response response = Response.Read(whole.Response!, sample, Times);
        Subjects.Identify(sample, response);
        var strata = StratumKeys.Of(whole.Strata, sample.Table);
        NoteStrataWithoutEvents(strata, sample, response);
        return formula =>
        {
            RegressionCoding coding = FormulaModels.Coding(formula, sample) with { Baselines = strata };
            var recipe = new Recipe(coding, Times, sample, response) { Ties = ties };
            return sample.Finish(recipe.Build(), FormulaModels.Spelling(formula, whole), recipe);
        };
    }
}
