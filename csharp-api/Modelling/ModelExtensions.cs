using Microsoft.FSharp.Core;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>Combinators on a model, each of which returns a new one, and the ways to fit it.</summary>
public static class ModelExtensions
{
    /// <summary>Multiplies each row's contribution. A row of weight zero is left out.</summary>
    public static Model WeightedBy(this Model model, IEnumerable<double> weights) =>
        FSharp.Model.weight(weights, model);

    /// <summary>Counts each row as that many identical rows.</summary>
    public static Model WithFrequencies(this Model model, IEnumerable<double> counts) =>
        FSharp.Model.frequency(counts, model);

    /// <summary>Says that rows with equal keys covary.</summary>
    public static Model ClusteredBy<TKey>(this Model model, IEnumerable<TKey> keys) =>
        FSharp.Model.cluster(keys, model);

    /// <summary>Says which rows covary, in place of what the model said before.</summary>
    public static Model WithDependence(this Model model, Dependence dependence) =>
        FSharp.Model.withDependence(dependence, model);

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

    /// <summary>The M, explicit and implicit fits side by side, and the finite one where it exists.</summary>
    public static MethodComparison Compare(this Model model, CancellationToken cancellationToken = default) =>
        Comparing.methods(cancellationToken, model);

    /// <summary>Fits named models of the same rows, each by its default method unless one is given, and ranks them.</summary>
    public static Ranking Rank(
        this IEnumerable<(string Name, Model Model)> models,
        Criterion criterion = Criterion.Tic,
        Method? method = null,
        CancellationToken cancellationToken = default
    ) => Comparing.rank(cancellationToken, criterion, Optional(method), [.. models.Select(model => model.ToTuple())]);

    /// <summary>An expression in R's notation over the model's parameters, such as <c>exp(smoke)</c>. <c>a = b</c> stands for <c>a - b</c>.</summary>
    public static Expr Parse(this Model model, string expression)
    {
        string[] names = [.. model.ParameterNames];
        Core.Element[] elements = Core.SpecModule.elements(model.Spec);
        Expr At(int k) => elements[k].Parameter[elements[k].Index];
        Tables.Syntax syntax = Tables.Parser.Parse(expression);
        var translator = new Tables.Translator(
            names
                .Index()
                .GroupBy(name => name.Item)
                .Where(same => same.Count() == 1)
                .ToDictionary(same => same.Key, same => At(same.First().Index))
        );
        return syntax is Tables.ChainSyntax { Operators: ["=" or "=="], Operands: [var left, var right] }
            ? translator.Translate(left) - translator.Translate(right)
            : translator.Translate(syntax);
    }
}
