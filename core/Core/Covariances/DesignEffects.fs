/// How much precision a survey's design costs.
module internal RbmFunctional.Core.DesignEffects

open RbmFunctional
open RbmFunctional.Engine

/// e for a simple random sample, with replacement, of as many rows from the population that the weights describe. A row's
/// score holds its weight, so its square holds the weight once too often.
let private simpleOuter (weights: float[]) (estimate: Estimate) : Dense =
    let model, local = estimate.Model, estimate.Point.Local
    let byRow = Compiled.problemOf model None None model.Spec.Pieces
    let scores = local.Sums.Levels.Bind(byRow, local.Theta).Scores local.Theta
    let scale = Array.sum weights / float (weights.Length - 1)

    let unweighted (column: Column) =
        Column(weights |> Array.mapi (fun row weight -> column[row] * scale / weight), 0.0)

    Tall.Cross(scores, Array.map unweighted scores, weights.Length)

/// Each parameter's variance over that in a simple random sample. None without a survey, and where rows read each other,
/// since they could not be sampled singly.
let ofEstimate (estimate: Estimate) (uncertainty: Uncertainty) : float[] option =
    let variances = Uncertainty.variances estimate.Model

    estimate.Model.Smoothing.Design
    |> Option.filter (fun _ -> not estimate.Model.Spec.IsCoupled)
    |> Option.map (fun design ->
        (variances uncertainty.Sandwich, variances (uncertainty.Bread.Around(simpleOuter design.Weights estimate)))
        ||> Array.map2 (fun own simple -> if simple > 0.0 then own / simple else nan))
