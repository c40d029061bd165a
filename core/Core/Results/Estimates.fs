/// The numbers of a fit that follow from its solution, whether or not that has an estimate. NaN stands for one that does
/// not exist.
module internal RbmFunctional.Core.Estimates

open RbmFunctional
open RbmFunctional.Engine

let exist (solution: Solution) : bool =
    solution.Status = FitStatus.Converged || solution.Status = FitStatus.Boundary

/// For each element of θ, what separation makes of its M-estimate; zero where it is finite.
let limits (model: Compiled) (solution: Solution) : float[] =
    match solution.Separation with
    | Some separation -> Separation.limitsIn model.Spec separation
    | None -> Array.zeroCreate model.Names.Length

/// θ and its standard errors. An element on its bound has no standard error.
let withErrors (model: Compiled) (solution: Solution) (uncertainty: Uncertainty option) : float[] * float[] =
    let size = model.Names.Length

    let theta =
        match solution.Estimate, solution.Perfect with
        | Some estimate, _ -> Solution.theta estimate
        | None, Some exact -> Array.copy exact
        | None, None -> Array.create size nan

    let errors =
        match solution.Estimate, uncertainty with
        | Some estimate, Some known -> Array.map sqrt ((Uncertainty.covariance estimate.Model known.Spread).Diagonal())
        | _ -> Array.create size nan

    for edge in Option.toList solution.Estimate |> List.collect _.Active.Constraints do
        if edge.Parameter >= 0 then
            errors[edge.Parameter] <- nan

    let lost = if exist solution then null else limits model solution

    for k in 0 .. size - 1 do
        if Compiled.isAliased model k || (not (isNull lost) && lost[k] <> 0.0) then
            theta[k] <- nan
            errors[k] <- nan

    theta, errors

/// Rounding leaves less than this of an objective whose limit is zero.
[<Literal>]
let private Vanished = 1e-8

/// The objective far out along the ray of some margins. Rows that have no margin keep their part of it.
let private limitAlong (model: Compiled) (separation: Separation) (from: float[]) : float =
    let far = Vectors.Plus(from, Unadjusted.FarOut, separation.Ray.Value.Direction)
    let value = model.Problem.Sum(Compiled.pointOf model far, Need.None).Value

    if abs value < Vanished then 0.0
    elif System.Double.IsFinite value then value
    else nan

/// The unpenalised objective. Where separation leaves no finite coefficient, it is its limit.
let objective (model: Compiled) (solution: Solution) : float =
    match solution.Estimate, solution.Separation with
    | _ when not model.Spec.IsObjective -> nan
    | Some estimate, _ -> estimate.Point.Local.Sums.Value
    | None, Some separation when solution.Status = FitStatus.Infinite && separation.Overlap.Length = 0 ->
        match separation.From with
        | Some from when from.Length = model.Names.Length -> limitAlong model separation from
        | _ -> 0.0
    | _ -> nan

let tic (objective: float) (solution: Solution) (uncertainty: Uncertainty option) : float =
    match solution.Estimate, uncertainty with
    // With fixed effects the trace is costly, and estimating equations have no criterion.
    | _ when System.Double.IsNaN objective -> nan
    | Some estimate, Some known ->
        let trace =
            Vectors.Dot(known.Bread.Values, known.E.Values)
            + estimate.Point.Local.Sums.Levels.Trace

        -2.0 * objective + 2.0 * trace
    // Rows that are fitted perfectly in the limit add nothing to either term.
    | None, _ when solution.Status = FitStatus.Infinite -> 0.0 - 2.0 * objective
    | _ -> nan
