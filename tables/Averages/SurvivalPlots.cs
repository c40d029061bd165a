using RbmFunctional.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional.Tables;

/// <summary>The survival curves that the report of a proportional hazards model draws.</summary>
internal static class SurvivalPlots
{
    /// <summary>Curves for each column that has a few levels, and for a few new rows. Failing those, one for each stratum.</summary>
    public static Reportable[] Of(Fit fit, IEnumerable<string> columns, Table? rows)
    {
        if (fit.Model.Spec.Capabilities.Hazards is null)
        {
            return [];
        }

        Reportable[] asked =
        [
            .. columns
                .Distinct()
                .Select(column => Adjusted(fit, column))
                .Append(OfRows(fit, rows))
                .OfType<Reportable>(),
        ];
        return asked.Length > 0 ? asked : [SurvivalPlotting.ofStrata(fit)];
    }

    private static Reportable? Adjusted(Fit fit, string name)
    {
        var scenarios = new Scenarios(fit, null, new());
        string column = scenarios.Column(name);
        string[] levels = scenarios.Levels(column)
            ?? (scenarios.Table.Find(column).Levels() is [_, _] both ? both : []);
        return levels.Length is > 0 and <= SurvivalPlotting.MostCurves
            ? SurvivalPlotting.adjusted(
                column,
                levels,
                Array.ConvertAll(levels, level => scenarios.At(column, level)[0]),
                scenarios.Subjects(),
                fit
            )
            : null;
    }

    private static Reportable? OfRows(Fit fit, Table? table)
    {
        if (table is not { RowCount: <= SurvivalPlotting.MostCurves })
        {
            return null;
        }

        RegressionCoding coding = Recipe.Of(fit.Model).Coding;
        UsedRows used = coding.Reader().Complete(table).Used;
        return used.Rows.Length == 0
            ? null
            : SurvivalPlotting.ofRows(
                Array.ConvertAll(used.Rows, row => $"Row {row + 1}"),
                InNewRows.predictors(coding.RowsOf(used.Table, fit.Model), fit.Model.Spec)[0],
                Optional(coding.Baselines?.In(used.Table)),
                fit
            );
    }
}
