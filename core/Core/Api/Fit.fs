/// Inference from a fit. Whatever needs an estimate throws if the fit has none.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Fit

open MathNet.Numerics.LinearAlgebra
open RbmFunctional
open RbmFunctional.Core

/// The same fit with intervals at another confidence level.
let withLevel (level: float) (fit: Fit) : Fit =
    Fitting.withOptions { fit.Options with Level = level } fit

/// The same fit with another covariance, which its tests, intervals and predictions then use.
let withCovariance (covariance: Covariance) (fit: Fit) : Fit =
    let options = fit.Options
    Fitting.withOptions { options with Covariance = covariance } fit

/// The same fit, whose reports show each coefficient and all its intervals as ratios, such as odds ratios.
let exponentiated (fit: Fit) : Fit =
    let options = fit.Options
    Fitting.withOptions { options with Exponentiated = true } fit

/// The same fit with the covariance that holds if the model is right: j⁻¹, or its counterpart for quasi-likelihood and GEE.
let withModelBasedErrors (fit: Fit) : Fit =
    withCovariance Covariance.ModelBased fit

/// The same fit with its covariance inflated for few rows or clusters, and with t intervals.
let withSmallSampleCorrection (fit: Fit) : Fit =
    Fitting.withOptions { fit.Options with SmallSample = true } fit

/// The Wald test that each of these linear expressions in the parameters is zero.
let waldTest (hypotheses: Expr seq) (fit: Fit) : HypothesisTest =
    Pivots.wald (Seq.toArray hypotheses) fit

/// The generalised score test that each of these linear expressions in the parameters is zero.
let scoreTest (hypotheses: Expr seq) (fit: Fit) : HypothesisTest =
    Pivots.score (Seq.toArray hypotheses) fit

/// The test of the same hypotheses by the ratio of likelihoods, with the fit's penalty.
let likelihoodRatioTest (hypotheses: Expr seq) (fit: Fit) : HypothesisTest =
    Pivots.likelihoodRatio (Seq.toArray hypotheses) fit

/// The test of the same hypotheses by the restricted wild score bootstrap, with Webb's weights.
let wildTest (replicates: int) (seed: int64) (hypotheses: Expr seq) (fit: Fit) : HypothesisTest =
    Wild.test replicates seed (Seq.toArray hypotheses) fit

/// The coefficients of a whole term, such as "factor(g)", "a:b" or "zero.ns(x, 3)", as hypotheses for any test. Aliased
/// ones are left out. Under an interaction, a main effect's are its effect where the other variables are zero or at their
/// first levels.
let term (name: string) (fit: Fit) : Expr[] =
    WholeTerms.hypotheses fit (WholeTerms.find name fit.Model.Spec)

/// A test of each term but the intercept, with all the others kept, by a test such as `waldTest` or `wildTest 999 1L`.
/// A term that cannot be tested gets NaN, and a warning that says why.
let termTests (test: Expr[] -> Fit -> HypothesisTest) (fit: Fit) : HypothesisTest[] =
    WholeTerms.testEach (fun hypotheses -> test hypotheses fit) fit

/// The tests of the model's own assumptions: Hansen's J for GMM, each first stage's F for instrumental variables, and
/// proportional hazards for each term of a Cox model and then overall.
let specificationTests (fit: Fit) : HypothesisTest[] =
    fit.Regular "specification tests" |> ignore
    List.toArray fit.Specification

/// The values of a parameter that the wild bootstrap test does not reject.
let wildInterval (replicates: int) (seed: int64) (name: string) (fit: Fit) : Interval =
    Wild.interval replicates seed name fit

/// Intervals for named functions of the parameters that hold all at once.
let simultaneousIntervals (quantities: (string * Expr) seq) (fit: Fit) : Interval[] =
    Derived.simultaneous (Seq.toArray quantities) fit

/// The profile intervals that the table gives to the separated terms, with how each limit was found.
let separatedIntervals (fit: Fit) : Interval[] = Intervals.ofSeparated fit

/// The values of a parameter that the score test does not reject.
let scoreInterval (name: string) (fit: Fit) : Interval = Intervals.score name fit

/// The interval from the profile of the penalised log-likelihood.
let profileInterval (name: string) (fit: Fit) : Interval = Intervals.profileInterval name fit

/// The penalised objective, maximised over the other parameters, at these values; with none, around the estimate.
let profile (name: string) (values: float seq) (fit: Fit) : Profile =
    Intervals.profile name (Seq.toArray values) fit

/// The penalised objective with the other parameters at their estimates, at these values; with none, around the estimate.
let slice (name: string) (values: float seq) (fit: Fit) : Profile =
    Intervals.slice name (Seq.toArray values) fit

/// A function of the parameters, with its own reduced-bias estimate and a delta-method interval.
let derive (name: string) (expression: Expr) (fit: Fit) : DerivedQuantity = Derived.derive name expression fit

/// Named averages over the rows of some fits, each with its own reduced-bias estimate. The fits must be of the same rows.
/// The first gives the weights, the level and the covariance.
let average (averages: (string * Average) seq) (fits: Fit seq) : AverageEffects =
    Reporting.estimate (Reporting.caption "Averages" "") (Seq.toArray averages) (Seq.toArray fits)

/// An expression in parameters and new columns, row by row, with delta-method intervals.
let predict (expression: Expr) (fit: Fit) : Predictions =
    Predicting.expression MeanRange.unbounded expression (FitStates.ofFit fit)

/// A regression's mean at new covariates, and at a new offset if the model has one.
let predictMean (design: Design) (offset: float[] option) (fit: Fit) : Predictions =
    Predicting.meanOfDesigns [ design, offset ] fit

/// The same for a model with several linear predictors, given the covariates and any offset of each.
let predictMeanOf (predictors: (Design * float[] option) list) (fit: Fit) : Predictions =
    Predicting.meanOfDesigns predictors fit

/// A quantity that the family declares, such as "survival" or "return-level", at each of these values in each new row.
let predictQuantity
    (name: string)
    (values: float seq)
    (predictors: (Design * float[] option) list)
    (fit: Fit)
    : Predictions =
    let rows = InNewRows.withGroups fit.Model.Spec (InNewRows.ofDesigns predictors)
    Predicting.quantity name (Seq.toArray values) rows (FitStates.ofFit fit)

/// "survival" or "quantile" in new rows of a stratified proportional hazards model, each under its own stratum's baseline.
let predictInStrata
    (name: string)
    (values: float seq)
    (strata: 'Key seq)
    (design: Design)
    (offset: float[] option)
    (fit: Fit)
    : Predictions =
    let given = Engine.Partition.Keyed strata
    let keys = given.Labels |> Array.map (Baselines.keyOf given)
    let rows = InNewRows.ofDesigns [ design, offset ]
    Predicting.fromHazards name (Seq.toArray values) (Some keys) rows (FitStates.ofFit fit)

/// A regression's fitted mean in each of its rows.
let fitted (fit: Fit) : float[] = Residuals.fitted fit

/// A regression's residual in each of its rows.
let residuals (kind: Residual) (fit: Fit) : float[] = Residuals.residuals kind fit

/// j⁻¹ψ for each row, or each cluster in order of first appearance: about how far it moves each estimate.
let influence (fit: Fit) : Matrix<float> = Residuals.influence fit

/// For each of the model's rows, its place in the table that it came from, counted from zero.
let sourceRows (fit: Fit) : int[] = Residuals.sourceRows fit

/// Row by row: a regression's fitted means and residuals, and the influence of the row or its cluster.
let diagnostics (fit: Fit) : Diagnostics = Residuals.diagnostics fit

/// Plots of the residuals and of each row's or cluster's influence, with the most influential ones listed.
let diagnosticPlots (fit: Fit) : Reportable = DiagnosticPlotting.ofFit fit

/// The same comparison with each fit changed, for instance to another covariance.
let changeEach (change: Fit -> Fit) (comparison: MethodComparison) : MethodComparison =
    MethodComparison(comparison.Fits |> Seq.map change |> Seq.toArray)
