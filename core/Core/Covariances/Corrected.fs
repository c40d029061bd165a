/// Sandwiches that are corrected for a small sample.
module internal RbmFunctional.Core.Corrected

open System
open RbmFunctional
open RbmFunctional.Engine

/// Says which covariance suits the dependence, where the one asked for does not.
let check (name: string) (remedy: Remedy) (spec: Spec) : unit =
    let dependence = spec.Settings.Kernel.Traits

    if not (List.contains remedy dependence.Remedies) then
        Checks.refuse $"The {name} covariance does not go with {dependence.Name}. {dependence.Advice}"

/// Ω, the covariance that the scores have if the model is right. It is j for an objective, j in the basis of the
/// equations for a quasi-likelihood or GEE, and otherwise e.
let workingCovariance (estimate: Estimate) (leverage: Leverage) : Dense =
    let model, size = estimate.Model, leverage.J.Rows

    if model.Spec.IsObjective then
        leverage.J
    elif leverage.IsExpected && not model.Spec.Capabilities.Start.IsStages then
        let inParameters (k: int) =
            model.Parameters.Reduce(model.Equations.Expand(Vectors.Unit(model.Parameters.Size, k, 1.0)))

        let change =
            Dense.OfRows(Array.init model.Parameters.Size inParameters, model.Parameters.Size)

        let j = leverage.J.Times(change.Transpose().Resized(size, 1.0))
        j.Plus(1.0, j.Transpose()).Scale 0.5
    else
        (Sums.outerOf model (leverage.ScoresAt estimate.Point.Local.Theta))
            .Resized(leverage.Shared, 0.0)
            .Resized(size, 0.0)

/// What a message calls a unit: a cluster by its key, a group that has none by its first row, and a row by its place.
let private nameOf (model: Compiled) (parts: Partition option) (unit: int) : string =
    match parts, model.Smoothing.Groups with
    | Some groups, _
    | None, Some groups when not (isNull groups.KeyOf) -> $"cluster '{groups.KeyOf.Invoke unit}'"
    | _, Some groups ->
        let group = parts |> Option.fold (fun _ own -> Array.IndexOf(own.Labels, unit)) unit
        $"the cluster of {model.Spec.Source.Describe(Array.IndexOf(groups.Labels, group))}"
    | _, None -> model.Spec.Source.Describe unit

/// A covariance that knows the units which alone determine a contrast. A ridge hides a leverage of one, though the residual stays zero, so the
/// penalties are left out here if j has an inverse without them.
let private withDetermined
    (effort: Effort)
    (estimate: Estimate)
    (parts: Partition option)
    (leverage: Leverage)
    (corrections: Correction[])
    (spread: Spread)
    : Spread =
    let unpenalised =
        { estimate with
            Estimate.Model.Written = None
        }

    let own, all =
        estimate.Model.Written
        |> Option.bind (fun _ -> Leverage.create effort unpenalised parts)
        |> Option.filter (fun bare -> bare.Pivot > Tolerances.SoundPivot)
        |> Option.fold (fun _ bare -> bare, Leverage.corrections Power.Inverse bare) (leverage, corrections)

    { spread with
        DeterminedBy = Determination.units own all >> Seq.map (nameOf estimate.Model parts)
        DeterminedShares = fun () -> Determination.shares spread.Matrix.Rows own all
    }

/// Exact degrees of freedom cost a product of order Gp² for each contrast. Beyond this much work, the bound stands in.
[<Literal>]
let private MostWork = 1e11

/// cr2. Its degrees of freedom are exact up to `budget` operations on θ's coordinates, and a lower bound beyond.
let leverageCorrectedWithin (budget: float) (effort: Effort) (estimate: Estimate) : Spread option =
    Leverage.create effort estimate None
    |> Option.map (fun leverage ->
        let model, corrections =
            estimate.Model, Leverage.corrections Power.InverseRoot leverage

        let sandwich =
            Leverage.sandwich leverage corrections (leverage.ScoresAt estimate.Point.Local.Theta)

        let working =
            lazy
                (Satterthwaite.create leverage (workingCovariance estimate leverage) model.Spec.IsObjective corrections)

        let freedom (contrasts: float[][]) =
            let work (size: int) =
                float contrasts.Length * float model.Problem.GroupCount * float (size * size)

            if work leverage.J.Rows > MostWork || work model.Problem.Size > budget then
                Satterthwaite.leastFreedom working.Value contrasts
            else
                Satterthwaite.freedom working.Value contrasts

        let joint (contrasts: Dense) =
            let wishart, count =
                Satterthwaite.wishart working.Value contrasts, float contrasts.Rows

            let freedom =
                if count = 1.0 then
                    max 1.0 wishart
                else
                    wishart - count + 1.0

            freedom / (freedom + count - 1.0), freedom

        { Spread.withFreedom nan (sandwich.Resized(model.Problem.Size, 0.0)) with
            Common = None
            Freedom = freedom
            Joint = joint
            FreedomForm = fun () -> FreedomForms.create model.Problem.Size working.Value
        }
        |> withDetermined effort estimate None leverage corrections)

let leverageCorrected (effort: Effort) (estimate: Estimate) : Spread option =
    leverageCorrectedWithin infinity effort estimate

let private jackknifeOver (effort: Effort) (estimate: Estimate) (parts: Partition option) : Spread option =
    Leverage.create effort estimate parts
    |> Option.map (fun leverage ->
        let corrections = Leverage.corrections Power.Inverse leverage

        let summed =
            parts
            |> Option.fold
                (fun cells own -> cells |> Array.map (fun (cell: Column) -> Column(own.Sum cell.Values, 0.0)))
                (leverage.ScoresAt estimate.Point.Local.Theta)

        let matrix =
            (Leverage.sandwich leverage corrections summed).Resized(estimate.Model.Problem.Size, 0.0)

        Spread.withFreedom (leverage.Count - 1.0) matrix
        |> withDetermined effort estimate parts leverage corrections)

/// cr3. With two-way clusters it is V_A + V_B − V_AB, and V_A + V_B where that is not positive definite.
let jackknife (effort: Effort) (estimate: Estimate) : Spread option =
    let over = jackknifeOver effort estimate

    match estimate.Model.Smoothing.Margins with
    | None -> over None
    | Some(first, second) ->
        (over (Some first), over (Some second), over None)
        |||> Option.map3 (fun a b cells ->
            let both = a.Matrix.Plus(1.0, b.Matrix)
            let net = both.Plus(-1.0, cells.Matrix)
            let matrix = if isNull (Factor.Cholesky net) then both else net

            { Spread.withFreedom (min a.Common.Value b.Common.Value) matrix with
                DeterminedBy = fun contrast -> Seq.append (a.DeterminedBy contrast) (b.DeterminedBy contrast)
                DeterminedShares = fun () -> a.DeterminedShares() @ b.DeterminedShares()
            })

/// Where the window is a fixed share b of the series, the HAC variance tends to a quadratic form in a Brownian bridge
/// (Kiefer and Vogelsang). The covariance is divided by that form's mean, and the degrees of freedom match its variance.
let fixedB (given: Ingredients) : Spread =
    let model = given.Estimate.Model
    let rows, length = model.Spec.Observations, defaultArg model.Smoothing.Window 1

    let b = min 1.0 (float length / float rows)
    let mean = 1.0 - b + b * b / 3.0

    let variance =
        4.0 / 3.0 * b - 7.0 / 3.0 * pown b 2
        + 14.0 / 15.0 * pown b 3
        + 2.0 / 9.0 * pown b 4
        - pown (max 0.0 (2.0 * b - 1.0)) 5 / (15.0 * b * b)

    // Windows longer than the series shrink the variance in proportion.
    let excess = max 1.0 (float length / float rows)
    Spread.withFreedom (2.0 * mean * mean / variance) (given.Sandwich.Scale(excess / mean))
