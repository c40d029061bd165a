using MathNet.Numerics.LinearAlgebra;
using RbmFunctional.Tables;
using static RbmFunctional.Interop;

namespace RbmFunctional;

/// <summary>Inference from a fit. Whatever needs an estimate throws <see cref="InvalidOperationException"/> if the fit has none.</summary>
public static class FitExtensions
{
    /// <summary>The same fit with intervals at another confidence level.</summary>
    public static Fit WithLevel(this Fit fit, double level) => FSharp.Fit.withLevel(level, fit);

    /// <summary>The same fit with another covariance, which its tests, intervals and predictions then use.</summary>
    public static Fit WithCovariance(this Fit fit, Covariance covariance) => FSharp.Fit.withCovariance(covariance, fit);

    /// <summary>The same fit, whose reports show each coefficient and its limits as ratios, such as odds ratios.</summary>
    public static Fit Exponentiated(this Fit fit) => FSharp.Fit.exponentiated(fit);

    /// <summary>The same fit with the covariance that holds if the model is right: j⁻¹, or its counterpart for quasi-likelihood and GEE.</summary>
    public static Fit WithModelBasedErrors(this Fit fit) => FSharp.Fit.withModelBasedErrors(fit);

    /// <summary>The same fit with its covariance inflated for few rows or clusters, and with t intervals.</summary>
    public static Fit WithSmallSampleCorrection(this Fit fit) => FSharp.Fit.withSmallSampleCorrection(fit);

    /// <summary>The same comparison with each fit changed, for instance to another covariance.</summary>
    public static MethodComparison WithEach(this MethodComparison comparison, Func<Fit, Fit> change) =>
        FSharp.Fit.changeEach(Function(change), comparison);

    /// <summary>The Wald test that each of these linear expressions in the parameters is zero.</summary>
    public static HypothesisTest WaldTest(this Fit fit, params Expr[] hypotheses) =>
        FSharp.Fit.waldTest(hypotheses, fit);

    /// <summary>The Wald test of hypotheses such as <c>"age"</c> (it is zero), <c>"a = 2 * b"</c> or a whole term, as in <c>"factor(g)"</c>.</summary>
    public static HypothesisTest WaldTest(this Fit fit, params string[] hypotheses) =>
        WrittenHypotheses.Test(fit, hypotheses, fit.WaldTest);

    /// <summary>The generalised score test that each of these linear expressions in the parameters is zero.</summary>
    public static HypothesisTest ScoreTest(this Fit fit, params Expr[] hypotheses) =>
        FSharp.Fit.scoreTest(hypotheses, fit);

    /// <summary>The generalised score test of hypotheses such as <c>"age"</c> (it is zero), <c>"a = 2 * b"</c> or a whole term, as in <c>"factor(g)"</c>.</summary>
    public static HypothesisTest ScoreTest(this Fit fit, params string[] hypotheses) =>
        WrittenHypotheses.Test(fit, hypotheses, fit.ScoreTest);

    /// <summary>The test that each of these linear expressions is zero, by the ratio of likelihoods with the fit's penalty.</summary>
    public static HypothesisTest LikelihoodRatioTest(this Fit fit, params Expr[] hypotheses) =>
        FSharp.Fit.likelihoodRatioTest(hypotheses, fit);

    /// <summary>The same for hypotheses such as <c>"age"</c> (it is zero), <c>"a = 2 * b"</c> or a whole term, as in <c>"factor(g)"</c>.</summary>
    public static HypothesisTest LikelihoodRatioTest(this Fit fit, params string[] hypotheses) =>
        WrittenHypotheses.Test(fit, hypotheses, fit.LikelihoodRatioTest);

    /// <summary>The test that each of these linear expressions is zero, by the restricted wild score bootstrap.</summary>
    public static HypothesisTest WildTest(this Fit fit, Expr[] hypotheses, int replicates = 9999, long seed = 1) =>
        FSharp.Fit.wildTest(replicates, seed, hypotheses, fit);

    /// <summary>The same for hypotheses such as <c>"age"</c> (it is zero), <c>"a = 2 * b"</c> or a whole term, as in <c>"factor(g)"</c>.</summary>
    public static HypothesisTest WildTest(this Fit fit, string[] hypotheses, int replicates = 9999, long seed = 1) =>
        WrittenHypotheses.Test(fit, hypotheses, zeros => fit.WildTest(zeros, replicates, seed));

    /// <summary>
    /// A test of each term but the intercept, with all the others kept: Wald's, or another such as <c>fit.LikelihoodRatioTest</c>.
    /// A term that cannot be tested gets NaN, and a warning that says why.
    /// </summary>
    public static IReadOnlyList<HypothesisTest> TermTests(this Fit fit, Func<Expr[], HypothesisTest>? test = null) =>
        WrittenHypotheses.TestEachTerm(fit, test ?? fit.WaldTest);

    /// <summary>The tests of the model's own assumptions: Hansen's J for GMM, each first stage's F for instrumental variables, and proportional hazards for each term of a Cox model and then overall.</summary>
    public static IReadOnlyList<HypothesisTest> SpecificationTests(this Fit fit) => FSharp.Fit.specificationTests(fit);

    /// <summary>The values of a parameter that the wild bootstrap test does not reject.</summary>
    public static Interval WildInterval(this Fit fit, string name, int replicates = 9999, long seed = 1) =>
        FSharp.Fit.wildInterval(replicates, seed, name, fit);

    /// <summary>Intervals for named functions of the parameters that hold all at once.</summary>
    public static IReadOnlyList<Interval> SimultaneousIntervals(
        this Fit fit,
        params (string Name, Expr Value)[] quantities
    ) => FSharp.Fit.simultaneousIntervals(quantities.Select(each => each.ToTuple()), fit);

    /// <summary>The same for parameters, or functions of them such as <c>"exp(b - a)"</c>.</summary>
    public static IReadOnlyList<Interval> SimultaneousIntervals(this Fit fit, params string[] quantities) =>
        fit.SimultaneousIntervals([.. quantities.Zip(Parse(fit, quantities))]);

    /// <summary>The profile intervals that the table gives to the separated terms, with how each limit was found.</summary>
    public static IReadOnlyList<Interval> SeparatedIntervals(this Fit fit) => FSharp.Fit.separatedIntervals(fit);

    /// <summary>The values of a parameter that the score test does not reject.</summary>
    public static Interval ScoreInterval(this Fit fit, string name) => FSharp.Fit.scoreInterval(name, fit);

    /// <summary>The interval from the profile of the penalised log-likelihood.</summary>
    public static Interval ProfileInterval(this Fit fit, string name) => FSharp.Fit.profileInterval(name, fit);

    /// <summary>The penalised objective, maximised over the other parameters, at these values; with none, around the estimate.</summary>
    public static Profile Profile(this Fit fit, string name, params IEnumerable<double> values) =>
        FSharp.Fit.profile(name, values, fit);

    /// <summary>The penalised objective with the other parameters at their estimates, at these values; with none, around the estimate.</summary>
    public static Profile Slice(this Fit fit, string name, params IEnumerable<double> values) =>
        FSharp.Fit.slice(name, values, fit);

    /// <summary>A function of the parameters, with its own reduced-bias estimate and a delta-method interval.</summary>
    public static DerivedQuantity Derive(this Fit fit, string name, Expr expression) =>
        FSharp.Fit.derive(name, expression, fit);

    /// <summary>The same for a function in R's notation, such as <c>exp(smoke)</c>.</summary>
    public static DerivedQuantity Derive(this Fit fit, string name, string expression) =>
        fit.Derive(name, fit.Model.Parse(expression));

    /// <summary>An expression in parameters and new columns, row by row, with delta-method intervals.</summary>
    public static Predictions Predict(this Fit fit, Expr expression) => FSharp.Fit.predict(expression, fit);

    /// <summary>A regression's mean at new covariates, and at a new offset if the model has one.</summary>
    public static Predictions Predict(this Fit fit, Design design, IEnumerable<double>? offset = null) =>
        FSharp.Fit.predictMean(design, Optional(offset?.ToArray()), fit);

    /// <summary>The mean of a regression from a formula, or each category's probability, in each row of a new table.</summary>
    public static Predictions Predict(this Fit fit, Table table) => Forecaster.Of(fit).Predict(table);

    /// <summary>
    /// A quantity that the family declares, such as <c>"survival"</c> or <c>"return-level"</c>, at each of these values in each row.
    /// With no values, an expression in the parameters and the table's columns, such as <c>"exp(a + b * x)"</c>.
    /// </summary>
    public static Predictions Predict(this Fit fit, Table table, string quantity, params double[] at) =>
        Forecaster.Of(fit).Predict(table, quantity, at);

    /// <summary>The same as for a table, for objects or dictionaries. Their properties or keys are the columns, in any case.</summary>
    public static Predictions Predict<TRecord>(this Fit fit, IEnumerable<TRecord> records) =>
        Forecaster.Of(fit).Predict(records);

    /// <summary>A quantity or an expression for objects or dictionaries.</summary>
    public static Predictions Predict<TRecord>(
        this Fit fit,
        IEnumerable<TRecord> records,
        string quantity,
        params double[] at
    ) => Forecaster.Of(fit).Predict(records, quantity, at);

    /// <summary>Stores what predictions need, and no row of the data, for <see cref="SavedModel.Load(string)"/>. The file is written whole or not at all. Some rows can be worked out from a Cox model's file.</summary>
    /// <param name="fit">The fit, whose covariance and level the saved model keeps.</param>
    /// <param name="path">The file.</param>
    /// <param name="mean">For a written model, the expression that it predicts unless it is given another.</param>
    /// <returns>The model as it will load.</returns>
    public static SavedModel Save(this Fit fit, string path, string? mean = null) => SavedModel.Save(fit, mean, path);

    /// <summary>The same into a stream, which stays open.</summary>
    public static SavedModel Save(this Fit fit, Stream stream, string? mean = null) =>
        SavedModel.Save(fit, mean, text => stream.Write(System.Text.Encoding.UTF8.GetBytes(text)));

    /// <summary>For each of the model's rows, its place in the table that it came from, counted from zero.</summary>
    public static IReadOnlyList<int> SourceRows(this Fit fit) => FSharp.Fit.sourceRows(fit);

    /// <summary>A regression's fitted mean in each of its rows.</summary>
    public static double[] Fitted(this Fit fit) => FSharp.Fit.fitted(fit);

    /// <summary>A regression's residual in each of its rows.</summary>
    public static double[] Residuals(this Fit fit, Residual kind = Residual.Response) =>
        FSharp.Fit.residuals(kind, fit);

    /// <summary>j⁻¹ψ for each row, or each cluster in order of first appearance: about how far it moves each estimate.</summary>
    public static Matrix<double> Influence(this Fit fit) => FSharp.Fit.influence(fit);

    /// <summary>Row by row: a regression's fitted means and residuals, and the influence of the row or its cluster.</summary>
    public static Diagnostics Diagnostics(this Fit fit) => FSharp.Fit.diagnostics(fit);

    /// <summary>Plots of the residuals and of each row's or cluster's influence, with the most influential ones listed.</summary>
    public static Reportable DiagnosticPlots(this Fit fit) => FSharp.Fit.diagnosticPlots(fit);

    /// <summary>
    /// Plots of a Cox fit's survival: adjusted curves for each of these columns that has a few levels, and the curves of a few new
    /// rows. Failing those, the curve at each stratum's mean covariates. Other models have none.
    /// </summary>
    public static IReadOnlyList<Reportable> SurvivalPlots(
        this Fit fit,
        IEnumerable<string>? columns = null,
        Table? rows = null
    ) => Tables.SurvivalPlots.Of(fit, columns ?? [], rows);

    private static Expr[] Parse(Fit fit, string[] hypotheses) =>
        Array.ConvertAll(hypotheses, text =>
            fit.Model.ParameterNames.Contains(text) ? fit.Model[text] : fit.Model.Parse(text)
        );
}
