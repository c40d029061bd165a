using Microsoft.FSharp.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>What a model's author may say of it besides its contributions. The built-in models use nothing else.</summary>
public static class Capabilities
{
    /// <summary>Declares the model's linear predictors. With the drift of a single one, separation is decided exactly.</summary>
    public static Model WithPredictors(this Model model, params IEnumerable<LinearPredictor> predictors) =>
        FSharp.Capability.withPredictors(predictors, model);

    /// <summary>Declares the response, and its mean as a function of the linear predictors, for fitted values and predictions.</summary>
    public static Model WithMean(this Model model, IEnumerable<double> response, Func<Expr[], Expr> mean) =>
        FSharp.Capability.withMean(response, Function(mean), model);

    /// <summary>Declares the variance at unit weight, and any prior weights, for Pearson residuals. The mean must be declared first.</summary>
    public static Model WithVariance(
        this Model model,
        Func<Expr[], Expr> variance,
        IEnumerable<double>? weights = null
    ) => FSharp.Capability.withVariance(Function(variance), Optional(weights), model);

    /// <summary>Declares that each row is one binary trial, or this many. The finite method then exists, and is the default.</summary>
    public static Model WithTrials(this Model model, IEnumerable<double>? trials = null) =>
        FSharp.Capability.withTrials(Optional(trials), model);

    /// <summary>
    /// Declares the expected information XᵀWX along the only linear predictor, for the Jeffreys penalty and Firth's method. The
    /// pair is each row's w and w μ″/μ′. Null says that the link is canonical, so that j is the information.
    /// </summary>
    public static Model WithInformation(this Model model, (Expr Weight, Expr Skew)? weights = null) =>
        FSharp.Capability.withInformation(Optional(weights?.ToTuple()), model);

    /// <summary>
    /// Declares that a parameter is not a coefficient, so that a ridge spares it and it uses no degree of freedom. If it degenerates
    /// when the mean fits every row exactly, <paramref name="atExactFit"/> is the value that it tends to.
    /// </summary>
    public static Model WithAncillary(this Model model, Parameter parameter, double? atExactFit = null) =>
        FSharp.Capability.withAncillary(parameter, Optional(atExactFit), model);

    /// <summary>
    /// Declares, at any θ, the same model on other responses, each with its probability in every row. They may be the nodes of a
    /// quadrature rule. A likelihood then has Firth's method and Cox and Snell's; for equations only j is averaged.
    /// </summary>
    public static Model WithOutcomes(
        this Model model,
        Func<double[], IEnumerable<(Model Model, double[] Probabilities)>> outcomes
    ) =>
        FSharp.Capability.withOutcomes(
            Function((double[] theta) => outcomes(theta).Select(outcome => outcome.ToTuple())),
            model
        );

    /// <summary>Starts the search at the first of these values of θ at which the model is defined.</summary>
    public static Model WithStartingRule(this Model model, Func<IEnumerable<double[]>> candidates) =>
        FSharp.Capability.withStartingRule(FuncConvert.FromFunc(candidates), model);

    /// <summary>Starts the search from the fit of a simpler model of the same rows. If that one is separated, so is this.</summary>
    public static Model WithPilot(this Model model, Model pilot, Func<double[], double[]> complete) =>
        FSharp.Capability.withPilot(pilot, Function(complete), model);

    /// <summary>Declares that a row's contribution reads other rows, which covary as given. Only whole clusters can then be resampled.</summary>
    public static Model Coupled(this Model model, Dependence dependence) =>
        FSharp.Capability.coupled(dependence, model);

    /// <summary>Declares that the rows are cut from a series, and how to build the model on its values reordered, or rebuilt at θ from residuals.</summary>
    public static Model WithSeries(
        this Model model,
        int length,
        Func<int[], Model> reorder,
        Func<double[], Random, Model> fromResiduals
    ) => FSharp.Capability.withSeries(length, Function(reorder), FuncConvert.FromFunc(fromResiduals), model);
}
