/// Inference from a fit. Whatever needs an estimate throws if the fit has none.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Fit

open MathNet.Numerics.LinearAlgebra
open RbmFunctional

/// The same fit with intervals at another confidence level.
let withLevel (level: float) (fit: Fit) : Fit =
    Fitting.withOptions { fit.Options with Level = level } fit

/// The same fit with the covariance that holds if the model is right: j⁻¹, or its counterpart for quasi-likelihood and GEE.
let withModelBasedErrors (fit: Fit) : Fit =
    Fitting.withOptions { fit.Options with ModelBased = true } fit

/// The same fit with its covariance inflated for few rows or clusters, and with t intervals.
let withSmallSampleCorrection (fit: Fit) : Fit =
    Fitting.withOptions { fit.Options with SmallSample = true } fit

/// The Wald test that each of these linear expressions in the parameters is zero.
let waldTest (hypotheses: Expr seq) (fit: Fit) : HypothesisTest =
    Pivots.wald (Seq.toArray hypotheses) fit

/// The generalised score test that each of these linear expressions in the parameters is zero.
let scoreTest (hypotheses: Expr seq) (fit: Fit) : HypothesisTest =
    Pivots.score (Seq.toArray hypotheses) fit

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
let derive (name: string) (expression: Expr) (fit: Fit) : DerivedQuantity = Results.derive name expression fit

/// An expression in parameters and new columns, row by row, with delta-method intervals.
let predict (expression: Expr) (fit: Fit) : Predictions = Results.predict expression fit

/// A regression's mean at new covariates, and at a new offset if the model has one.
let predictMean (design: Design) (offset: float[] option) (fit: Fit) : Predictions =
    Results.predictMean [ design, offset ] fit

/// The same for a model with several linear predictors, given the covariates and any offset of each.
let predictMeanOf (predictors: (Design * float[] option) list) (fit: Fit) : Predictions =
    Results.predictMean predictors fit

/// A regression's fitted mean in each of its rows.
let fitted (fit: Fit) : float[] = Results.fitted fit

/// A regression's residual in each of its rows.
let residuals (kind: Residual) (fit: Fit) : float[] = Results.residuals kind fit

/// j⁻¹ψ for each row, or each cluster in order of first appearance: about how far it moves each estimate.
let influence (fit: Fit) : Matrix<float> = Results.influence fit

/// For each of the model's rows, its place in the table that it came from, counted from zero.
let sourceRows (fit: Fit) : int[] = Results.sourceRows fit

/// Row by row: a regression's fitted means and residuals, and the influence of the row or its cluster.
let diagnostics (fit: Fit) : Diagnostics = Results.diagnostics fit

/// The same comparison with each fit changed, for instance to another covariance.
let changeEach (change: Fit -> Fit) (comparison: MethodComparison) : MethodComparison =
    MethodComparison(comparison.Fits |> Seq.map change |> Seq.toArray)
