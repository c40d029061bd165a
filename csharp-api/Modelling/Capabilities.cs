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

    /// <summary>Declares the least and the most that the mean can be, for the limits of predictions and averages.</summary>
    public static Model WithMeanRange(this Model model, double least, double most) =>
        FSharp.Capability.withMeanRange(least, most, model);

    /// <summary>Declares the variance at unit weight, and any prior weights, for Pearson residuals. The mean must be declared first.</summary>
    public static Model WithVariance(
        this Model model,
        Func<Expr[], Expr> variance,
        IEnumerable<double>? weights = null
    ) => FSharp.Capability.withVariance(Function(variance), Optional(weights), model);

    /// <summary>Declares how much each row counts in an average over the rows, in place of any weights that multiply its contribution.</summary>
    public static Model WithPriorWeights(this Model model, IEnumerable<double> weights) =>
        FSharp.Capability.withPriorWeights(weights, model);

    /// <summary>The same for weights that only divide a dispersion, so that no coefficient depends on their scale.</summary>
    public static Model WithPrecisionWeights(this Model model, IEnumerable<double> weights) =>
        FSharp.Capability.withPrecisionWeights(weights, model);

    /// <summary>Declares a regressor's first stage, and which of its parameters belong to instruments. A fit then reports their F statistic.</summary>
    public static Model WithFirstStage(
        this Model model,
        string regressor,
        Model stage,
        params IEnumerable<Expr> instruments
    ) => FSharp.Capability.withFirstStage(regressor, stage, instruments, model);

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

    /// <summary>Declares that the exponentials of these coefficients are ratios of a quantity, such as "odds" or "hazard", for reports to call them so.</summary>
    public static Model WithRatios(this Model model, string quantity, params IEnumerable<Expr> coefficients) =>
        FSharp.Capability.withRatios(quantity, coefficients, model);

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

    /// <summary>
    /// Declares margins, from which separation is decided exactly. A margin is an objective that is linear in θ. Its sign in each row is 1
    /// if that row's contribution rises to a limit as the margin grows, −1 if as it falls, and 0 if the margin must stay finite.
    /// </summary>
    public static Model WithMargins(
        this Model model,
        Func<double[], IEnumerable<(Model Margin, double[] Signs)>> margins
    ) =>
        FSharp.Capability.withMargins(
            Function((double[] theta) => margins(theta).Select(margin => margin.ToTuple())),
            model
        );

    /// <summary>Adds a caution, which is shown if it applies at the estimate, or at the θ where a search failed.</summary>
    public static Model WithCaution(this Model model, string text, Func<double[], bool> applies) =>
        FSharp.Capability.withCaution(text, Function(applies), model);

    /// <summary>Declares which rows' responses are censored, so that a fit reports their number.</summary>
    public static Model WithCensored(this Model model, IEnumerable<bool> isCensored) =>
        FSharp.Capability.withCensored(isCensored, model);

    /// <summary>Declares proportional hazards along the only linear predictor, among these risk sets, with an event of 1 or 0 for each row.</summary>
    public static Model WithRiskSets(this Model model, RunningTotals atRisk, IEnumerable<double> events) =>
        FSharp.Capability.withRiskSets(atRisk, events, model);

    /// <summary>Declares that the model is, in closed form, the one that <c>Model.Latent</c> makes of these arguments.</summary>
    public static Model WithRandomEffects<TKey>(
        this Model model,
        IEnumerable<TKey> groups,
        IEnumerable<Expr> covariance,
        Func<Expr[], Expr> contribution
    ) => FSharp.Capability.withRandomEffects(groups, covariance, Function(contribution), model);

    /// <summary>Declares that the random effects u add Zu to the first linear predictor, and what their groups are called.</summary>
    public static Model WithRandomDesign(this Model model, string groups, Design design) =>
        FSharp.Capability.withRandomDesign(groups, design, model);

    /// <summary>Declares the variance of a row around its group's linear predictor, and a name for the share of variance between groups.</summary>
    public static Model WithVarianceWithin(this Model model, string share, Expr variance) =>
        FSharp.Capability.withVarianceWithin(share, variance, model);

    /// <summary>Declares how to build the same model on some of its rows, for resamples. Declare it after all other capabilities.</summary>
    public static Model WithRebuilding(this Model model, Func<int[], Model> onRows) =>
        FSharp.Capability.withRebuilding(Function(onRows), model);

    /// <summary>Declares something to predict from a number and the linear predictors, on a scale without bounds, and the function that undoes that scale.</summary>
    public static Model WithQuantity(
        this Model model,
        string name,
        Func<double, Expr[], Expr> onScale,
        Func<Expr, Expr> inverse
    ) => FSharp.Capability.withQuantity(name, FuncConvert.FromFunc(onScale), Function(inverse), model);

    /// <summary>The same for a number that lies strictly between two limits, and is taken as an expression. A saved model keeps only quantities of this form.</summary>
    public static Model WithQuantity(
        this Model model,
        string name,
        double least,
        double most,
        Func<Expr, Expr[], Expr> onScale,
        Func<Expr, Expr> inverse
    ) =>
        FSharp.Capability.withQuantityBetween(
            name,
            least,
            most,
            FuncConvert.FromFunc(onScale),
            Function(inverse),
            model
        );

    /// <summary>Declares that the response is one of these categories, and the log-probability of each from its place and the linear predictors.</summary>
    public static Model WithCategories(
        this Model model,
        IEnumerable<string> labels,
        Func<int, Expr[], Expr> logProbability
    ) => FSharp.Capability.withCategories(labels, FuncConvert.FromFunc(logProbability), model);

    /// <summary>Declares each row's fitted value, residual and Pearson residual at θ, where they do not follow from a mean.</summary>
    public static Model WithResiduals(
        this Model model,
        Func<double[], (double[] Fitted, double[] Residuals, double[] Pearson)> residuals
    ) => FSharp.Capability.withResiduals(Function((double[] theta) => residuals(theta).ToTuple()), model);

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
