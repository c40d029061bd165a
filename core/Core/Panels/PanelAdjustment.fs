/// The adjustments of a model with fixed effects, as those of the model with dummies. Once the effects move with θ, j has
/// two blocks. That of θ is contracted as in any model, and that of the effects adds a few numbers to each row.
/// Rows count as independent here: a unit's scores for its own effect sum to zero, so clusters would hide its bias.
module internal RbmFunctional.Core.PanelAdjustment

open System
open RbmFunctional.Engine

/// A vector over θ and over the levels.
type private Both = float[] * float[]

let private add ((a, b): Both) ((c, d): Both) : Both =
    Vectors.Plus(a, 1.0, c), Vectors.Plus(b, 1.0, d)

let private contract (sums: Absorbed) (theta: float[]) (terms: Contraction) (pieces: Bound seq) : Both =
    pieces
    |> Seq.map (fun piece -> sums.Contract(piece, theta, terms).ToTuple())
    |> Seq.reduce add

/// Each row's ψ for θ, with the effects eliminated as some sums have it.
let scores (model: Compiled) (sums: Absorbed) (theta: float[]) : Column[] =
    (Concentrated.problem model sums).Sum(theta, Need.Scores).Scores

/// A row's sum holds all its copies.
let perCopy (model: Compiled) (values: float[]) : float[] =
    model.Spec.Settings.Frequency |> Option.fold (Array.map2 (/)) values

/// What A contracts the derivatives with: j⁻¹ and the sandwich, in their blocks for θ and for the effects.
let empiricalTerms (model: Compiled) (sums: Absorbed) (psi: Column[]) (inverse: Dense) : Contraction =
    let z, own = sums.Incidence, perCopy model sums.Scores

    let copies =
        if model.Spec.Settings.Frequency.IsSome then
            psi |> Array.map (fun each -> Column(perCopy model each.Values, 0.0))
        else
            psi

    let crossed = Array.init psi.Length (fun _ -> Lease.Zeros z.Size)
    z.AddTotals(crossed, own, psi)

    let covariances =
        Tall.Combine(
            sums.System.Solve(crossed, Lease.Current)
            |> Array.map (fun each -> Column(each, 0.0)),
            z.Size,
            inverse
        )
        |> Array.map _.Values

    Contraction(
        Spread = inverse.Around(Tall.Cross(psi, copies, z.Units.Length)),
        Cross = inverse,
        Effects =
            EffectTerms(
                sums.System.Leverages(),
                sums.System.Variances(Vectors.Times(own, sums.Scores)),
                z.Spread(covariances, 1.0)
            )
    )

/// A, with the sandwich of θ.
let private empirical (model: Compiled) (place: Place) (inverse: Dense) : Both * Dense =
    let terms =
        empiricalTerms model place.Sums (scores model place.Sums place.Theta) inverse

    contract place.Sums place.Theta terms [ model.Problem.Piece ], terms.Spread

/// A*, in which V is i⁻¹. Where i is j, a row's slope does not depend on its response, and the first term has mean zero.
let private expected (sums: Absorbed) (theta: float[]) (isCanonical: bool) (pieces: Bound seq) (inverse: Dense) : Both =
    let leverages = sums.System.Leverages()

    contract
        sums
        theta
        (if isCanonical then
             Contraction(Spread = inverse, Effects = EffectTerms(null, leverages, null))
         else
             Contraction(Spread = inverse, Cross = inverse, Effects = EffectTerms(leverages, leverages, null)))
        pieces

/// −Σₜ (∇ψₜ)ᵀ j⁻¹ Σₗ T/(T − l) ψₜ₋ₗ, for regressors that hold earlier responses.
let private lagged
    (panel: PanelModel)
    (partners: (int[] * float[]) list)
    (place: Place)
    (sums: Absorbed)
    (pieces: Bound seq)
    (inverse: Dense)
    : Both =
    let earlier (values: float[]) (rows: int[], weights: float[]) =
        Array.map2 (fun row weight -> if row < 0 then 0.0 else weight * values[row]) rows weights

    let total (term: int[] * float[] -> float[]) =
        partners |> List.map term |> List.reduce (Array.map2 (+))

    let psi =
        scores panel.Model sums place.Theta
        |> Array.map (fun each -> Column(total (earlier each.Values), 0.0))

    let own =
        total (fun lag -> Array.map2 (*) (earlier place.Sums.Scores lag) (sums.System.Leverages(fst lag)))

    contract
        sums
        place.Theta
        (Contraction(
            Spread = Dense(psi.Length, psi.Length),
            Directions = Tall.Combine(psi, own.Length, inverse),
            Effects = EffectTerms(own, null, null)
        ))
        pieces

/// The rows expanded over their outcomes, which are made again for each pass where there are many.
let private outcomes (panel: PanelModel) (place: Place) : Bound seq =
    let model = panel.Model

    let lowered (outcome: Spec, chances: float[]) =
        (Compiled.lowered model outcome.Pieces)
            .[0].WithWeights(model.Spec.Settings.Frequency |> Option.fold (Array.map2 (*)) chances)

    Array.append (model.Parameters.Expand place.Theta) (PanelModel.asGiven panel place.Levels)
    |> model.Spec.Capabilities.Outcomes.Value
    |> Seq.map lowered
    |> Expanded.keptIfFew model

/// j⁻¹ or i⁻¹ times the adjusted equations, in its parts.
[<NoEquality; NoComparison>]
type Step =
    {
        /// The sums whose matrix was inverted. Only what they hold of the levels may be read, until the place is freed.
        Sums: Absorbed
        Theta: float[]
        /// The step of the effects at fixed θ.
        Own: float[]
        /// The adjusted equations of the effects.
        Totals: float[]
        Errors: float[]
    }

/// None where the matrix is singular, or the adjustment is not finite.
let step
    (panel: PanelModel)
    (isExpected: bool)
    (partners: (int[] * float[]) list)
    (active: ActiveSet)
    (place: Place)
    : Step option =
    let model, temporary = panel.Model, Lease()
    use _ = Lease.Use temporary

    let isCanonical =
        model.Spec.Capabilities.HasInformation && isNull model.Spec.Pieces[0].Metric

    let pieces =
        if isExpected && not isCanonical then
            outcomes panel place
        else
            Seq.singleton model.Problem.Piece

    let averaged =
        if isExpected && not isCanonical then
            Option.ofObj (Absorbed.Of(pieces, panel.Incidence, place.Theta, place.Values, true, null))
        else
            Some place.Sums

    let solved (sums: Absorbed) (j: Inverse) (penalised: Point) =
        let inverse = ActiveSet.matrix j

        let own, v =
            if isExpected then
                expected sums place.Theta isCanonical pieces inverse, inverse
            else
                empirical model place inverse

        let common, effects =
            if partners.IsEmpty then
                own
            else
                add own (lagged panel partners place sums pieces inverse)

        let totals = Vectors.Plus(place.Sums.Totals, 1.0, effects)

        let score =
            Array.map3
                (fun a b c -> a + b + c)
                (sums.ScoreOf place.Sums)
                common
                (Vectors.Plus(penalised.Score, -1.0, sums.Sums.Score))

        ActiveSet.factor false active penalised.Slope
        |> Option.map (fun slope ->
            {
                Sums = sums
                Theta = ActiveSet.through active slope.Factor.Solve score
                Own = sums.System.Solve totals
                Totals = totals
                Errors = v.Diagonal() |> Array.map (abs >> sqrt)
            })

    averaged
    |> Option.filter _.IsExact
    |> Option.bind (fun sums ->
        (ActiveSet.factor false active sums.Sums.Jacobian, Concentrated.point panel false { place with Sums = sums })
        ||> Option.map2 (solved sums)
        |> Option.flatten)
    |> Option.filter (fun found -> Vectors.AreFinite found.Theta && Vectors.AreFinite found.Own)
    |> fun found ->
        temporary.Free()
        found

/// The adjustment changes a unit's slope, which a secant estimates. Its step is scaled by no more and no less than this.
[<Literal>]
let private MostRelaxation = 1.5

[<Literal>]
let private LeastRelaxation = 0.05

/// The multiple of a plain step that would have ended the last one, if the equation were linear.
let private relaxation (taken: float) (before: float) (now: float) : float =
    let secant = taken / (before - now)

    if secant > 0.0 && Double.IsFinite secant then
        Math.Clamp(secant, LeastRelaxation, MostRelaxation)
    else
        1.0

/// The effects need only be this many times the tolerance from their root on average, as their errors cancel in θ.
[<Literal>]
let private EffectTolerance = 100.0

/// The root of the adjusted equations, if the search finds it, and the steps that it took.
let root (panel: PanelModel) (stepAt: Place -> Step option) (goal: Target) (start: Place) : Result<Place * int, int> =
    let units, scale = panel.Incidence.UnitCount, Concentrated.rowScale start

    let reaches, taken, before =
        Array.zeroCreate units, Array.zeroCreate<float> units, Array.zeroCreate<float> units

    let weight = Array.sumBy abs start.Sums.Weights

    let inErrors (found: Step) (step: float[]) =
        Array.map2 (fun move error -> if error > 0.0 then move / error else 0.0) step found.Errors

    let isRoot (found: Step) =
        let energy = abs (Vectors.Dot(found.Own, found.Totals)) / weight

        Array.forall (fun size -> abs size <= goal.Tolerance) (inErrors found found.Theta)
        && sqrt energy <= EffectTolerance * goal.Tolerance * scale

    let rec from (place: Place) (found: Step) (last: (float[] * float[]) option) (steps: int) =
        let share =
            match last with
            | Some(moved, earlier) ->
                let change = inErrors found (Vectors.Plus(earlier, -1.0, found.Theta))
                relaxation (Vectors.Dot(inErrors found moved, change)) (Vectors.Dot(change, change)) 0.0
            | None -> 1.0

        let move = Array.map ((*) share) found.Theta
        let moves = found.Sums.Along(found.Own, move)

        for unit in 0 .. units - 1 do
            let reciprocal = found.Sums.System.Reciprocals[unit]
            let own = found.Totals[unit] * reciprocal

            taken[unit] <-
                Concentrated.limit scale reaches unit (own * relaxation taken[unit] (before[unit] * reciprocal) own)

            before[unit] <- found.Totals[unit]
            moves[unit] <- moves[unit] - own + taken[unit]

        place.Memory.Free()

        let trial (part: float) =
            Some(Vectors.Plus(place.Theta, part, move))
            |> Option.filter (Compiled.breached panel.Model >> Option.isNone)
            |> Option.bind (fun theta -> Concentrated.at panel false theta (Vectors.Plus(place.Levels, part, moves)))
            |> Option.bind (fun next ->
                stepAt next
                |> Option.map (fun further -> next, further, Array.map ((*) part) move))

        match List.tryPick trial [ 1.0; 0.5; 0.1; 0.01 ] with
        | Some(next, further, _) when isRoot further -> Ok(next, steps + 1)
        | Some(next, further, moved) when steps < goal.Iterations ->
            from next further (Some(moved, found.Theta)) (steps + 1)
        | _ -> Error steps

    match stepAt start with
    | Some first -> from start first None 0
    | None -> Error 0
