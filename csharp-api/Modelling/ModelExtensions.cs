using System.Runtime.CompilerServices;
using Microsoft.FSharp.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>Combinators on a model, each of which returns a new one, and the ways to fit it.</summary>
public static class ModelExtensions
{
    /// <summary>Multiplies each row's contribution. A row of weight zero is left out.</summary>
    public static Model WeightedBy(this Model model, IEnumerable<double> weights) =>
        FSharp.Model.weight(weights, model);

    /// <summary>Makes the rows a survey's, with these sampling weights on any scale. A row of weight zero is left out, and its unit stays in the design.</summary>
    public static Model WithSurvey(this Model model, IEnumerable<double> weights, Dependence design) =>
        FSharp.Model.survey(weights, design, model);

    /// <summary>Counts each row as that many identical rows.</summary>
    public static Model WithFrequencies(this Model model, IEnumerable<double> counts) =>
        FSharp.Model.frequency(counts, model);

    /// <summary>Says that rows with equal keys covary.</summary>
    public static Model ClusteredBy<TKey>(this Model model, IEnumerable<TKey> keys) =>
        FSharp.Model.cluster(keys, model);

    /// <summary>Says which rows covary, in place of what the model said before.</summary>
    public static Model WithDependence(this Model model, Dependence dependence) =>
        FSharp.Model.withDependence(dependence, model);

    /// <summary>For fixed effects, whose first dimension is the unit: over how many periods the regressors hold earlier responses, and each row's time.</summary>
    public static Model WithLags(this Model model, int lags, IEnumerable<double> times) =>
        FSharp.Model.withLags(lags, times, model);

    /// <summary>Adds a penalty to whatever the model has.</summary>
    public static Model WithPenalty(this Model model, Penalty penalty) => FSharp.Model.penalize(penalty, model);

    /// <summary>Confines bias reduction to the named parameters.</summary>
    public static Model ReducingBiasOf(this Model model, params IEnumerable<string> names) =>
        FSharp.Model.reduceBiasOf(names, model);

    /// <summary>Keeps the named parameter within bounds.</summary>
    public static Model WithBounds(
        this Model model,
        string name,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    ) => FSharp.Model.bound(name, lower, upper, model);

    /// <summary>Starts the search for the named parameter at this value.</summary>
    public static Model WithStart(this Model model, string name, double value) =>
        FSharp.Model.startAt(name, value, model);

    /// <summary>Supplies the parametric bootstrap with a way to build the same model on data simulated at θ.</summary>
    public static Model WithSimulator(this Model model, Func<double[], Random, Model> simulate) =>
        FSharp.Model.withSimulator(FuncConvert.FromFunc(simulate), model);

    /// <summary>Declares that the objective is a full log-likelihood, which allows AIC, model-based errors and profile intervals.</summary>
    public static Model AsLikelihood(this Model model) => FSharp.Model.asLikelihood(model);

    /// <summary>The gradient of an objective, as equations.</summary>
    public static Model ToEquations(this Model model) => FSharp.Model.toEquations(model);

    /// <summary>Iterated GMM for a model with more equations than parameters. Give the model its weights and clusters first.</summary>
    public static Model Gmm(this Model model) => FSharp.Model.gmm(model);

    /// <summary>The same model on data simulated at θ, if it has a simulator.</summary>
    public static Model Simulate(this Model model, IEnumerable<double> theta, Random random) =>
        FSharp.Model.simulate(theta, random, model);

    /// <summary>The objective, j, e, A and the sandwich at any θ, without fitting.</summary>
    public static Evaluation Evaluate(this Model model, IEnumerable<double> theta) =>
        FSharp.Model.evaluate(theta, model);

    /// <summary>Fits by the model's default method: the finite one where it exists, else the implicit one.</summary>
    public static Fit Fit(this Model model) => model.Fit(model.DefaultMethod);

    /// <summary>Fits the model with at most this many threads, zero for all. The result does not depend on their number.</summary>
    public static Fit Fit(
        this Model model,
        Method method,
        int threads = 0,
        CancellationToken cancellationToken = default
    ) => FSharp.Model.fitWith(threads, cancellationToken, method, model);

    /// <summary>The same, by the model's default method unless one is given.</summary>
    [OverloadResolutionPriority(AfterOthers)]
    public static Fit Fit(
        this Model model,
        Method? method = null,
        int threads = 0,
        CancellationToken cancellationToken = default
    ) => model.Fit(method ?? model.DefaultMethod, threads, cancellationToken);

    /// <summary>Fits the model, reporting a share that rises with each iteration and is 1 at the end.</summary>
    [OverloadResolutionPriority(AfterOthers)]
    public static Fit Fit(
        this Model model,
        Method method,
        IProgress<double> progress,
        int threads = 0,
        CancellationToken cancellationToken = default
    ) => Reporting(progress, () => model.Fit(method, threads, cancellationToken));

    /// <summary>The M, explicit and implicit fits side by side, and the finite one where it exists.</summary>
    public static MethodComparison Compare(this Model model, CancellationToken cancellationToken = default) =>
        FSharp.Model.compareWith(cancellationToken, model);

    /// <summary>Fits named models of the same rows, each by its default method unless one is given, and ranks them.</summary>
    public static Ranking Rank(
        this IEnumerable<(string Name, Model Model)> models,
        Criterion criterion = Criterion.Tic,
        Method? method = null,
        CancellationToken cancellationToken = default
    ) =>
        FSharp.Model.rankWith(
            cancellationToken,
            criterion,
            Optional(method),
            [.. models.Select(model => model.ToTuple())]
        );

    /// <summary>Fits and ranks named models, reporting the share of them that is done.</summary>
    [OverloadResolutionPriority(AfterOthers)]
    public static Ranking Rank(
        this IEnumerable<(string Name, Model Model)> models,
        IProgress<double> progress,
        Criterion criterion = Criterion.Tic,
        Method? method = null,
        CancellationToken cancellationToken = default
    ) => Reporting(progress, () => models.Rank(criterion, method, cancellationToken));

    /// <summary>An expression in R's notation over the model's parameters, such as <c>exp(smoke)</c>. <c>a = b</c> stands for <c>a - b</c>.</summary>
    public static Expr Parse(this Model model, string expression) => Tables.WrittenModels.Parse(model, expression);

    /// <summary>Puts a prefix and a dot before the name of each parameter.</summary>
    public static Model Named(this Model model, string prefix) => FSharp.Model.named(prefix, model);

    /// <summary>Gives the model a title for its reports.</summary>
    public static Model Titled(this Model model, string title) => FSharp.Model.titled(title, model);

    /// <summary>Multiplies each row's equations by an expression, which may hold the parameters of an earlier stage of a stack.</summary>
    public static Model WeightedBy(this Model model, Expr weights) => FSharp.Model.weightBy(weights, model);

    /// <summary>Ends a search when its next step is below this many standard errors, in place of 1e-7.</summary>
    public static Model WithTolerance(this Model model, double tolerance) =>
        FSharp.Model.withTolerance(tolerance, model);

    /// <summary>Gives each search at most this many iterations, in place of about 500. An adjusted fit makes two searches.</summary>
    public static Model WithIterationLimit(this Model model, int iterations) =>
        FSharp.Model.withIterationLimit(iterations, model);

    /// <summary>The model's mean as an expression in its own rows, for a later stage of a stack.</summary>
    public static Expr Mean(this Model model) => FSharp.Model.mean(model);

    /// <summary>The mean of a regression from a formula in every row of a table, such as a changed copy of its own.</summary>
    public static Expr Mean(this Model model, Table table) => Tables.Recipe.Of(model).Coding.MeanIn(model, table);

    /// <summary>A regression's mean at other covariates, and at another offset if it has one.</summary>
    public static Expr Mean(this Model model, Design design, IEnumerable<double>? offset = null) =>
        FSharp.Model.meanAt([Tuple.Create(design, Optional(offset?.ToArray()))], model);

    /// <summary>The model's first linear predictor as an expression in its own rows.</summary>
    public static Expr Predictor(this Model model) =>
        model.Predictors is [var first, ..]
            ? first.Value
            : throw new InputException("The model has declared no linear predictor.");

    /// <summary>The first linear predictor of a regression from a formula, in every row of a table.</summary>
    public static Expr Predictor(this Model model, Table table) =>
        Tables.Recipe.Of(model).Coding.PredictorIn(model, table);

    /// <summary>An expression's value in each of the model's rows, at θ.</summary>
    public static double[] Values(this Model model, Expr expression, IEnumerable<double> theta) =>
        FSharp.Model.values(theta, expression, model);
}
