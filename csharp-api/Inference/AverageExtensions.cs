using RbmFunctional.Tables;

namespace RbmFunctional;

/// <summary>Averages over a fit's rows. Each has its own bias correction, and takes the fit's weights, dependence, level and covariance.</summary>
public static class AverageExtensions
{
    /// <summary>The average slope of a column, or each level's contrast with its baseline, through every term that it enters.</summary>
    public static AverageEffects Marginal(this Fit fit, string column, AverageOptions? options = null) =>
        fit.Marginal([column], options);

    /// <summary>The same for several columns at once.</summary>
    public static AverageEffects Marginal(this Fit fit, string[] columns, AverageOptions? options = null) =>
        MarginalEffects.Of(fit, columns, options ?? new());

    /// <summary>The average prediction with a column at each of some values: by default its levels, or round numbers in its range.</summary>
    public static AverageEffects AveragePredictions(
        this Fit fit,
        string column,
        double[]? at = null,
        AverageOptions? options = null
    ) => MarginalEffects.Along(fit, column, at ?? [], options ?? new());

    /// <summary>The effect of a treatment with two values, and the mean outcome under each. This fit is the outcome's model.</summary>
    public static AverageEffects Treatment(this Fit fit, string column, AverageOptions? options = null) =>
        TreatmentEffects.Of(fit, column, options ?? new());

    /// <summary>Averages of your own, in the parameters of this fit and of any others of the same rows.</summary>
    public static AverageEffects Average(
        this Fit fit,
        IEnumerable<(string Name, Average Value)> averages,
        params Fit[] others
    ) => FSharp.Fit.average(averages.Select(each => each.ToTuple()), [fit, .. others]);
}
