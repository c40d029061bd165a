/// ψ, j, e and V at a point, and the one place where the terms of a penalty are fused into a pass over the rows.
module internal RbmFunctional.Core.Sums

open System
open RbmFunctional
open RbmFunctional.Engine

let smooth (model: Compiled) (scores: Column[]) : Column[] =
    match model.Smoothing.Mix with
    | Some mix -> scores |> Array.map (fun column -> Column(mix column.Values, 0.0))
    | None -> scores

/// e under the model's dependence, from the scores of its groups.
let outerOf (model: Compiled) (scores: Column[]) : Dense =
    Tall.Cross(scores, smooth model scores, model.Problem.GroupCount)

/// The dependence that the adjustment takes. With fixed effects the rows count as independent, because a unit's scores
/// for its own effect sum to zero, and so clusters would hide the bias that the effects cause.
let adjusting (model: Compiled) : Smoothing =
    if model.Spec.HasEffects then
        Smoothing.create model.Spec.Observations model.Spec.Settings.Frequency Kernel.Independent
    else
        model.Smoothing

let areFinite (sums: Sums) : bool =
    Double.IsFinite sums.Value
    && Vectors.AreFinite sums.Score
    && Vectors.AreFinite sums.Jacobian.Values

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

    if areFinite sums then
        let smoothed =
            if isNull sums.Scores then
                null
            else
                smooth model sums.Scores

        Some
            {
                Theta = theta
                Sums = sums
                E =
                    if not (isNull sums.LateOuter) then
                        Later.make sums.LateOuter.Invoke
                    elif not (isNull smoothed) then
                        Lazy<Dense>(Tall.Cross(sums.Scores, smoothed, model.Problem.GroupCount))
                    elif withE then
                        Lazy<Dense> sums.Outer
                    else
                        null
                Smoothed = smoothed
            }
    else
        None

/// The model as a dense problem in θ that holds at a point, for its scores and its shares of j.
let denseAt (model: Compiled) (local: Local) : Problem =
    local.Sums.Levels.Bind(model.Problem, local.Theta)

/// e under the model's dependence, as the standard errors take it.
let outer (model: Compiled) (local: Local) : Dense =
    if isNull local.Sums.LateOuter || model.Spec.Settings.Kernel.IsIndependent then
        local.E.Value
    else
        outerOf model ((denseAt model local).Scores local.Theta)

let private compute
    (parts: Problem seq)
    (local: Local)
    (j: Inverse)
    (bread: Dense)
    (information: Inverse option)
    (gradient: Gradient)
    : float[] =
    let usesInformation = gradient.LogDetInformation <> 0.0 || gradient.Skew <> 0.0

    let block (form: Form option) =
        form |> Option.map _.Block |> Option.toObj

    let multiple (read: Form -> float) (form: Form option) = defaultArg (Option.map read form) 0.0

    use _ =
        if isNull local.Smoothed then
            Lease.Use Lease.Current
        else
            Lease.Briefly()

    // Where observations are independent, the pass forms M ψ as it goes. Otherwise M ψ̄ is formed first, for each group.
    let own, byGroup =
        match block gradient.Slopes with
        | m when isNull m || isNull local.Smoothed -> m, null
        | m -> null, Tall.Combine(local.Smoothed, (Seq.head parts).GroupCount, m)

    let summed =
        if gradient.Curvatures.IsNone && not usesInformation then
            Array.zeroCreate local.Sums.Score.Length
        else
            j.Levels.Contract(
                parts,
                local.Theta,
                Contraction(
                    Spread = block gradient.Curvatures,
                    Cross = own,
                    Directions = byGroup,
                    Leverage =
                        (if usesInformation then
                             ActiveSet.matrix information.Value
                         else
                             null),
                    Information = (if usesInformation then information.Value.Levels else null),
                    WeightFactor = gradient.LogDetInformation,
                    SkewFactor = gradient.Skew,
                    CrossOfInverse = multiple _.OfInverse gradient.Slopes,
                    SpreadOfInverse = multiple _.OfInverse gradient.Curvatures,
                    SpreadOfSandwich = multiple _.OfSandwich gradient.Curvatures,
                    Bread = bread
                )
            )

    match gradient.Vector with
    | Some known -> Vectors.Plus(summed, 1.0, known)
    | None -> summed

/// The quantities at a point whose sums include e, given j factorised there and any expected information. The
/// derivatives are summed over `parts`, which is the model's own problem unless its rows are expanded.
let quantities
    (model: Compiled)
    (parts: Problem seq)
    (local: Local)
    (j: Inverse)
    (information: Inverse option)
    : Quantities =
    let inverse = ActiveSet.matrix j

    let logDeterminant (each: Inverse) =
        Later.make (fun () -> each.Factor.LogDeterminant + each.Levels.LogDeterminant)

    let laggedSlopes () =
        let earlier = EarlierScores(model.Problem, model.Absorbed.Partners.Value)
        j.Levels.Contract(parts, local.Theta, Contraction(Earlier = earlier, Bread = inverse))

    {
        Theta = local.Theta
        Sums = local.Sums
        HasObjective = model.Spec.IsObjective
        E = local.E
        JInverse =
            {
                Block = inverse
                OfInverse = 1.0
                OfSandwich = 0.0
            }
        Levels = j.Levels
        Sandwich =
            Later.make (fun () ->
                {
                    Block = inverse.Around local.E.Value
                    OfInverse = 0.0
                    OfSandwich = 1.0
                })
        Trace = Later.make (fun () -> Vectors.Dot(inverse.Values, local.E.Value.Values) + j.Levels.Trace)
        LogDetJ = logDeterminant j
        LogDetInformation = Option.map logDeterminant information
        Compute = compute parts local j inverse information
        LaggedSlopes = Later.make laggedSlopes
        Expected = None
    }
