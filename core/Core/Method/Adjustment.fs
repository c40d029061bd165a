/// The adjusted score: Σψ with the gradients of a penalty's terms.
module internal RbmFunctional.Core.Adjustment

open System
open RbmFunctional.Engine

/// For a subset I with the rest R: A_I + ((j⁻¹)_II)⁻¹ (j⁻¹)_IR A_R on I, and zero on R. That moves the
/// subset as the whole of A does.
let confine (model: Compiled) (q: Quantities) (full: float[]) : float[] =
    match model.Spec.Settings.Subset with
    | None -> full
    | Some subset ->
        let places =
            subset
            |> Array.map (Spec.placeIn model.Spec)
            |> Array.distinct
            |> Array.filter (Compiled.isAliased model >> not)

        let rows (pull: float[] -> float[]) =
            let unit (k: int) =
                Vectors.Unit(model.Names.Length, k, 1.0)

            Dense.OfRows(Array.map (unit >> pull) places, q.JInverse.Block.Rows)

        let moves, equations =
            (rows model.Parameters.Pull).Times q.JInverse.Block,
            rows (Spec.toEquations model.Spec >> model.Equations.Pull)

        match Factor.Lu(moves.Times(equations.Transpose())) with
        | null -> Array.create full.Length nan
        | block ->
            Vectors.Resized(equations.TransposeTimes(block.Solve(moves.Times(q.Levels.Reduce full))), full.Length)

/// A term's value and gradient. A term that reads θ itself is shown the fixed effects as dummies, so its θ ends with the
/// estimated levels.
let private increment (model: Compiled) (q: Quantities) (term: Term) : Increment =
    let levels =
        if term.NeedsTheta then
            Absorbed.free model.Absorbed
        else
            [||]

    match levels with
    | [||] -> term.At q
    | free when free.Length > Limits.Parameters ->
        Checks.refuse
            $"The penalty '{term.Name}' is given j as a matrix, so the fixed effects may have {Limits.Parameters} levels, and not {free.Length}."
    | free ->
        let wide, size = Compiled.keeping free model, model.Problem.Size
        let places = Array.append [| 0 .. size - 1 |] (Array.map ((+) size) free)

        let atWhole (local: Local) =
            ActiveSet.factorWith false wide.Aliases local.Sums.Levels local.Sums.Jacobian
            |> Option.map (fun j -> Sums.quantities wide [ wide.Problem ] local j None)

        match Sums.at wide true false q.Theta |> Option.bind atWhole with
        | Some whole ->
            let found =
                term.At
                    { whole with
                        Theta = Rows.pick places q.Theta
                    }

            let vector = Array.zeroCreate q.Theta.Length
            Array.iter2 (fun place slope -> vector[place] <- slope) places found.Gradient.Vector.Value

            { found with
                Gradient = Gradient.known vector
            }
        | None ->
            {
                Value = nan
                Gradient = Gradient.known (Array.create q.Theta.Length nan)
            }

/// The sum of the terms' values, and of their gradients.
let total (model: Compiled) (terms: Terms) (q: Quantities) : float * float[] =
    let isConfined (term: Term) =
        term.ReducesBias && model.Spec.Settings.Subset.IsSome

    let increments =
        terms.Adjustments
        |> List.map (fun (multiple, term) -> multiple, isConfined term, increment model q term)

    let gradient (confined: bool) =
        increments
        |> List.filter (fun (_, own, _) -> own = confined)
        |> List.fold
            (fun sum (multiple, _, increment) -> Gradient.add sum (Gradient.scale multiple increment.Gradient))
            Gradient.zero
        |> q.Compute

    increments
    |> List.sumBy (fun (multiple, _, increment) -> multiple * increment.Value),
    (if Terms.any isConfined terms then
         Vectors.Plus(gradient false, 1.0, confine model q (gradient true))
     else
         gradient false)

/// The point with the written penalties only.
let plain (model: Compiled) (local: Local) : Point option =
    let point =
        {
            Local = local
            Value = local.Sums.Value
            Score = local.Sums.Score
            Slope = local.Sums.Jacobian
            Known = None
        }

    match model.Written with
    | None -> Some point
    | Some evaluate ->
        let extra = evaluate local.Theta

        if
            Double.IsFinite extra.Value
            && Vectors.AreFinite extra.Score
            && Vectors.AreFinite extra.Slope.Values
        then
            Some
                { point with
                    Value = point.Value + extra.Value
                    Score = Vectors.PlusLeading(point.Score, 1.0, extra.Score)
                    Slope = point.Slope.Plus(1.0, extra.Slope)
                }
        else
            None

let needsInformation (model: Compiled) (terms: Terms) : bool =
    model.Spec.IsObjective
    && not (isNull model.Spec.Pieces[0].Metric)
    && Terms.any _.UsesInformation terms

/// The quantities that some terms need, with the matrix that they invert; None if it cannot be factorised. That matrix is j,
/// unless all the terms use the expected information alone. Those do without j, which may be indefinite.
let quantitiesFor
    (model: Compiled)
    (terms: Terms)
    (definite: bool)
    (held: ActiveSet)
    (local: Local)
    : (Quantities * Inverse * Dense) option =
    let usesOutcomes = Terms.any _.UsesOutcomes terms
    let expanded = if usesOutcomes then Expanded.at model local.Theta else None

    let expected =
        match expanded with
        | Some rows -> Some(rows.Sums.Levels, rows.Sums.Jacobian)
        | None when isNull local.Sums.Metric -> None
        | None -> Some(local.Sums.MetricLevels, local.Sums.Metric)

    let information =
        expected |> Option.bind (fun each -> each ||> ActiveSet.factorWith true held)

    let usesJ =
        expected.IsNone
        || Terms.any (fun term -> not term.UsesInformation || (usesOutcomes && not term.UsesOutcomes)) terms

    let quantities (j: Inverse) =
        let own =
            Sums.quantities model [ model.Problem ] local j (if usesOutcomes then None else information)

        let averaged =
            expanded
            |> Option.map (fun rows -> Expanded.quantities model local rows information.Value)

        { own with Expected = averaged }

    if (usesOutcomes || expected.IsSome) && information.IsNone then
        None
    elif usesJ then
        ActiveSet.factorWith definite held local.Sums.Levels local.Sums.Jacobian
        |> Option.map (fun j -> quantities j, j, local.Sums.Jacobian)
    else
        information |> Option.map (fun i -> quantities i, i, snd expected.Value)

/// Some active constraints, and one that holds each parameter that is not a coefficient.
let private withAncillaryHeld (model: Compiled) (held: ActiveSet) : ActiveSet =
    let places =
        model.Spec.Capabilities.Ancillary
        |> Array.map _.Parameter
        |> Element.ofParameters
        |> Array.map (Spec.placeIn model.Spec)
        |> Array.distinct

    held.Constraints
    |> List.filter (fun edge -> not (Array.contains edge.Parameter places))
    |> List.append [ for place in places -> Compiled.pinning model place "" 0.0 ]
    |> ActiveSet.ofConstraints

/// The least share of its expectation that j must have in every direction, to serve as the restricted likelihood's slope.
[<Literal>]
let private LeastCurvature = 0.25

/// REML's variances exceed those of maximum likelihood, and with few groups they may lie where j is flat or indefinite.
/// The expected information then stands in for it.
let private withRestrictedSlope (model: Compiled) (held: ActiveSet) (point: Point) : Point =
    let j = point.Local.Sums.Jacobian

    model.Spec.Capabilities.Outcomes
    |> Option.bind (fun _ -> Expanded.at model point.Local.Theta)
    |> Option.map _.Sums.Jacobian
    |> Option.filter (fun expected -> (ActiveSet.factor true held (j.Plus(-LeastCurvature, expected))).IsNone)
    |> Option.fold
        (fun (own: Point) expected ->
            { own with
                Slope = own.Slope.Plus(-1.0, j).Plus(1.0, expected)
            })
        point

/// The point with all the terms, j being inverted with the `held` constraints active. An objective's j must be
/// positive definite.
let adjusted (model: Compiled) (terms: Terms) (held: ActiveSet) (local: Local) : Point option =
    let isRestricted = Penalties.isRestricted terms

    let unadjusted, held =
        if isRestricted then
            plain model local |> Option.map (withRestrictedSlope model held), withAncillaryHeld model held
        else
            plain model local, held

    match unadjusted, quantitiesFor model terms model.Spec.IsObjective held local with
    | Some point, Some(q, j, inverted) when j.Factor.SmallestPivot > Tolerances.UselessPivot ->
        let value, gradient = total model terms q

        if Double.IsFinite value && Vectors.AreFinite gradient then
            Some
                { point with
                    Value = point.Value + value
                    Score = Vectors.Plus(point.Score, 1.0, gradient)
                    Known =
                        Some
                            {
                                Factor = j
                                Inverse = q.JInverse.Block
                                V = q.Sandwich
                                IsJ = obj.ReferenceEquals(inverted, local.Sums.Jacobian)
                            }
                        |> Option.filter (fun _ -> not isRestricted)
                }
        else
            None
    | _ -> None

let point (model: Compiled) (terms: Terms) (held: ActiveSet) (withE: bool) (theta: float[]) : Point option =
    if not (Vectors.AreFinite theta) then
        None
    elif Terms.hasAdjustment terms then
        Sums.at model true (needsInformation model terms) theta
        |> Option.bind (adjusted model terms held)
    else
        Sums.at model withE false theta |> Option.bind (plain model)

/// Whether the adjusted score is the gradient of a penalised objective. With probes it is so only on average.
let isMaximised (model: Compiled) (terms: Terms) : bool =
    model.Spec.IsObjective
    && terms.Vectors.IsEmpty
    && not (model.Problem.UsesProbes && Terms.hasAdjustment terms)
    && not (
        terms
        |> Terms.any (fun term -> not term.IsGradient || (term.ReducesBias && model.Spec.Settings.Subset.IsSome))
    )

/// Newton's method takes a handful of iterations, and the accelerated adjusted search a few dozen.
[<Literal>]
let private UsualIterationLimit = 500

/// What the solver needs to find the root of the adjusted score.
let target (model: Compiled) (terms: Terms) (held: ActiveSet) : Target =
    let settings = model.Spec.Settings

    {
        Evaluate = point model terms held
        Maximised = isMaximised model terms
        IsExact = not (Terms.hasAdjustment terms)
        Constraints = model.Constraints
        Held = held
        Tolerance = defaultArg settings.Tolerance Tolerances.Step
        // Each constraint may take one iteration to reach and one to leave.
        Iterations =
            defaultArg
                settings.IterationLimit
                (UsualIterationLimit + 2 * min model.Constraints.Length model.Problem.Size)
        Rows = float model.Problem.Rows
    }
