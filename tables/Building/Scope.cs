namespace RbmFunctional.Tables;

/// <summary>
/// What a written expression may name of earlier models: their parameters, and a regression's <c>mean</c> and
/// <c>predictor</c>. Each goes by the model's prefix, or by its response, and alone where that is clear.
/// </summary>
/// <param name="given">The earlier models.</param>
/// <param name="wanted">The names in the expressions that are neither columns nor their own parameters.</param>
internal sealed class Scope(Model[] given, string[] wanted)
{
    /// <summary>A model's parameters by their full names, and without their prefixes where that is clear.</summary>
    public static Dictionary<string, Expr> ParametersOf(Model model)
    {
        Expr[] elements = [.. model.Parameters.SelectMany(parameter => parameter.Elements)];
        Dictionary<string, Expr> named = Unique(model.ParameterNames.Zip(elements));
        foreach (
            (string name, Expr element) in Unique(
                elements.Select(element => (element.Source!.Names[(int)element.Value], element))
            )
        )
        {
            named.TryAdd(name, element);
        }

        return named;
    }

    /// <summary>Each mean and predictor that is named, with what it reads of a row.</summary>
    public IEnumerable<(string Name, Syntax[] Inputs)> Inputs() =>
        from model in given
        from row in RowNames(model)
        where wanted.Contains(row.Name)
        select (row.Name, Recipe.Of(model).Coding.Inputs());

    public void AddTo(Dictionary<string, Expr> named, Table table)
    {
        IEnumerable<(string Name, Func<Table, Expr> Make)> Of(Model model) =>
            ParametersOf(model)
                .SelectMany(pair =>
                    new[] { pair.Key, $"{Prefix(model)}.{pair.Key}" }.Select(name =>
                        (name, (Func<Table, Expr>)(_ => pair.Value))
                    )
                )
                .Concat(RowNames(model))
                .DistinctBy(item => item.Item1);
        foreach (
            IGrouping<string, (string Name, Func<Table, Expr> Make)> same in given
                .SelectMany(Of)
                .GroupBy(item => item.Name)
        )
        {
            if (wanted.Contains(same.Key))
            {
                named[same.Key] =
                    same.Count() == 1
                        ? same.First().Make(table)
                        : throw new InputException(
                            $"More than one model has '{same.Key}'. Give each a prefix, and write it before the name."
                        );
            }
        }
    }

    private static Dictionary<string, Expr> Unique(IEnumerable<(string Name, Expr Value)> items) =>
        items
            .GroupBy(item => item.Name)
            .Where(same => same.Count() == 1)
            .ToDictionary(same => same.Key, same => same.First().Value);

    private static string Prefix(Model model) =>
        Core.ContributionsModule.prefixOf(model.Spec.Contributions, model.Parameters[0])?.Value
        ?? model.Spec.Source.Label;

    /// <summary>A row may lack a covariate where an ifelse() passes the mean over.</summary>
    private static Table Readable(Table table, RegressionCoding coding) =>
        Gaps.Filled(table, UsedRows.Known(table, coding.Inputs()));

    private static (string Name, Func<Table, Expr> Make)[] RowNames(Model model) =>
        Recipe.Find(model)?.Coding is { } coding
            ?
            [
                ($"{Prefix(model)}.mean", table => coding.MeanIn(model, Readable(table, coding))),
                ($"{Prefix(model)}.predictor", table => coding.PredictorIn(model, Readable(table, coding))),
            ]
            : [];
}
