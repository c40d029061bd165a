/// ψ, j, e and V at a point, and the one place where the terms of a penalty are fused into a pass over the rows.
module internal RbmFunctional.Core.Sums

open System
open RbmFunctional.Engine

let smooth (model: Compiled) (scores: Column[]) : Column[] =
    match model.Smoothing.Mix with
    | Some mix -> scores |> Array.map (fun column -> Column(mix column.Values, 0.0))
    | None -> scores

/// The objective, Σψ and j; with e and the expected information if they are asked for. None where the model is not defined.
let at (model: Compiled) (withE: bool) (withInformation: bool) (theta: float[]) : Local option =
    let forE =
        if not withE then
            Need.None
        elif model.Problem.RowsAreGroups && model.Spec.Settings.Kernel.IsIndependent then
            Need.Outer
        else
            Need.Scores

    let sums =
        model.Problem.Sum(theta, (if withInformation then forE ||| Need.Metric else forE))

    if
        not (
            Double.IsFinite sums.Value
            && Vectors.AreFinite sums.Score
            && Vectors.AreFinite sums.Jacobian.Values
        )
    then
        None
    elif isNull sums.Scores then
        Some
            {
                Theta = theta
                Sums = sums
                E = sums.Outer
                Smoothed = null
            }
    else
        let smoothed = smooth model sums.Scores

        Some
            {
                Theta = theta
                Sums = sums
                E = Tall.Cross(sums.Scores, smoothed, model.Problem.GroupCount)
                Smoothed = smoothed
            }

let private compute (model: Compiled) (local: Local) (information: Inverse option) (gradient: Gradient) : float[] =
    let usesInformation = gradient.LogDetInformation <> 0.0 || gradient.Skew <> 0.0

    // Where each row is its own group, the pass forms M ψ as it goes. Otherwise M ψ̄ is formed first, for each group.
    let own, byGroup =
        match gradient.Slopes with
        | Some m when isNull local.Smoothed -> m, null
        | Some m -> null, Tall.Combine(local.Smoothed, model.Problem.GroupCount, m)
        | None -> null, null

    let summed =
        if gradient.Curvatures.IsNone && not usesInformation then
            Array.zeroCreate local.Theta.Length
        else
            model.Problem.Contract(
                local.Theta,
                Contraction(
                    Spread = Option.toObj gradient.Curvatures,
                    Cross = own,
                    Directions = byGroup,
                    Leverage =
                        (if usesInformation then
                             ActiveSet.matrix information.Value
                         else
                             null),
                    WeightFactor = gradient.LogDetInformation,
                    SkewFactor = gradient.Skew
                )
            )

    gradient.Vector
    |> Option.fold (fun total known -> Vectors.Plus(total, 1.0, known)) summed

/// The quantities at a point whose sums include e, given j factorised there and any expected information.
let quantities (model: Compiled) (local: Local) (j: Inverse) (information: Inverse option) : Quantities =
    let inverse = ActiveSet.matrix j

    {
        Theta = local.Theta
        Sums = local.Sums
        HasObjective = model.Spec.IsObjective
        E = local.E
        JInverse = inverse
        V = inverse.Around local.E
        LogDetJ = j.Factor.LogDeterminant
        LogDetInformation = information |> Option.map _.Factor.LogDeterminant
        Compute = compute model local information
        Expected = None
    }
