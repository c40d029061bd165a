namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// A place in the search over θ, in working coordinates, and the fixed effects.
[<NoEquality; NoComparison>]
type internal Place =
    {
        Theta: float[]
        Levels: float[]
        /// Each row's sum of effects.
        Values: float[]
        Sums: Absorbed
        /// Holds the columns over the rows and the levels, which a search frees when it moves on.
        Memory: Lease
    }

/// The M-estimate of a model with fixed effects. Newton's method moves θ and the effects together, and the one solver
/// then finishes on the equations of θ alone, with the effects solved for at each of its trials.
module internal Concentrated =
    let at (panel: PanelModel) (definite: bool) (theta: float[]) (levels: float[]) : Place option =
        let memory = Lease()
        use _ = Lease.Use memory
        let values = panel.Incidence.Spread(levels, 1.0)

        Absorbed.Of(
            [| panel.Model.Problem.Piece |],
            panel.Incidence,
            theta,
            values,
            definite && panel.Model.Spec.IsObjective,
            memory
        )
        |> Option.ofObj
        |> Option.map (fun sums ->
            {
                Theta = theta
                Levels = levels
                Values = values
                Sums = sums
                Memory = memory
            })

    /// The model's problem at one place, with independent rows.
    let problem (model: Compiled) (sums: Absorbed) : Problem =

        Problem(
            [| sums.Bind model.Problem.Piece |],
            model.Problem.Size,
            model.Spec.Observations,
            Option.toObj model.Spec.Settings.Frequency,
            null
        )

    /// The point of the equations of θ alone, with any written penalties.
    let point (panel: PanelModel) (withE: bool) (place: Place) : Point option =
        let e =
            if withE then
                (problem panel.Model place.Sums).Sum(place.Theta, Need.Outer).Outer
            else
                null

        Adjustment.plain
            panel.Model
            {
                Theta = place.Theta
                Sums = place.Sums.Sums
                E = e
                Smoothed = null
            }

    /// How far a single row moves its own effect, as a rule. It gives the effects their unit.
    let rowScale (place: Place) : float =
        let scores, weights = place.Sums.Scores, place.Sums.Weights

        sqrt (Vectors.Dot(scores, scores) / Vectors.Dot(weights, weights))
        + Tolerances.LeastError
          * sqrt (Vectors.Dot(place.Levels, place.Levels) / float place.Levels.Length)

    /// A unit's own step is first held to this many of those scales.
    [<Literal>]
    let private FirstReach = 2.0

    /// A unit that is fitted well has little curvature, and Newton's step would throw it far beyond its root. So each
    /// has a reach, signed by its last step, which doubles for as long as it is used up in the same direction.
    let limit (scale: float) (reaches: float[]) (unit: int) (step: float) : float =
        let reach =
            if reaches[unit] * step > 0.0 then
                2.0 * abs reaches[unit]
            else
                FirstReach * scale

        reaches[unit] <- if abs step > reach then Math.CopySign(reach, step) else 0.0
        if abs step > reach then reaches[unit] else step

    /// A step that does harm is halved this many times.
    [<Literal>]
    let private Halvings = 30

    /// The trials that do no harm, which are made only when they are asked for.
    let private advance
        (panel: PanelModel)
        (reaches: float[])
        (place: Place)
        (step: float[])
        (moves: float[])
        : Place seq =
        let sums, scale = place.Sums, rowScale place

        for unit in 0 .. reaches.Length - 1 do
            let own = sums.Totals[unit] * sums.System.Reciprocals[unit]
            moves[unit] <- moves[unit] - own + limit scale reaches unit own

        let valueOf (trial: Place) =
            point panel false trial |> Option.fold (fun _ found -> found.Value) nan

        let least = valueOf place - Tolerances.ObjectiveNoise * sums.Sums.Magnitude

        Seq.init Halvings (fun halvings -> 0.5 ** float halvings)
        |> Seq.choose (fun share ->
            at panel true (Vectors.Plus(place.Theta, share, step)) (Vectors.Plus(place.Levels, share, moves)))
        |> Seq.filter (fun trial -> not panel.Model.Spec.IsObjective || valueOf trial >= least)

    let private largest (values: float[]) : float =
        let mutable top = 0.0

        for value in values do
            top <- max top (abs value)

        top

    /// The effects are solved when none has more than this many row scales to go. What remains enters θ's equations squared.
    [<Literal>]
    let private SettledEffect = 1e-6

    let private isSettled (place: Place) (moves: float[]) : bool =
        largest moves <= SettledEffect * rowScale place

    /// By now a joint search has ended, or its diverging rows are far out and have not yet rounded to a perfect fit.
    [<Literal>]
    let private JointSteps = 30

    /// Newton's method in θ and the effects, until a bound is met. Says whether it came to rest. It frees the start's memory.
    let climb (panel: PanelModel) (held: ActiveSet) (start: Place) : Place * int * bool =
        let model, reaches = panel.Model, Array.zeroCreate panel.Incidence.UnitCount

        let rec from (place: Place) (steps: int) =
            let scales = place.Sums.Whole.Diagonal() |> Array.map (abs >> sqrt)

            let solved (here: Point) =
                Steps.precondition model.Spec.IsObjective held scales here
                |> Option.map _.Solve(here.Score)

            // Beyond a bound θ waits, and the effects alone go on.
            let step =
                point panel false place
                |> Option.bind solved
                |> Option.bind (fun whole ->
                    [ 1.0; 0.5; 0.25 ]
                    |> List.map (fun share -> Array.map ((*) share) whole)
                    |> List.tryFind (fun part ->
                        (Compiled.breached model (Vectors.Plus(place.Theta, 1.0, part))).IsNone))
                |> Option.defaultWith (fun () -> Array.zeroCreate place.Theta.Length)

            let moves = place.Sums.Along(place.Sums.Own, step)

            let shift =
                largest (Array.map2 (*) step scales) / sqrt (Array.sumBy abs place.Sums.Weights)

            if isSettled place moves && shift <= SettledEffect * rowScale place then
                place, steps, true
            elif steps = JointSteps then
                place, steps, false
            else
                let trials = advance panel reaches place step moves
                place.Memory.Free()

                match Seq.tryHead trials with
                | Some next -> from next (steps + 1)
                | None -> (at panel true place.Theta place.Levels).Value, steps, false

        from start 0

    /// A unit deep in a tail gains about one in log-likelihood ratio at each step.
    [<Literal>]
    let private MostEffectSteps = 200

    /// The effects at fixed θ.
    let settle (panel: PanelModel) (start: Place) : Place option =
        let reaches, still =
            Array.zeroCreate panel.Incidence.UnitCount, Array.zeroCreate start.Theta.Length

        let rec from (left: int) (place: Place) =
            if isSettled place place.Sums.Own then
                Some place
            elif left = 0 then
                None
            else
                advance panel reaches place still (Array.copy place.Sums.Own)
                |> Seq.tryHead
                |> Option.bind (from (left - 1))

        from MostEffectSteps start |> Option.filter _.Sums.IsExact

    /// The solver's search from a place, and where it ended. None if the effects cannot be solved for there.
    let finish (panel: PanelModel) (held: ActiveSet) (start: Place) : (Search * Place) option =
        let last = ref start

        let placeAt (theta: float[]) =
            let near = last.Value
            let move = Vectors.Plus(theta, -1.0, near.Theta)

            let found =
                if theta = near.Theta then
                    settle panel near
                else
                    at panel true theta (Vectors.Plus(near.Levels, 1.0, near.Sums.Along(near.Sums.Own, move)))
                    |> Option.bind (settle panel)

            found |> Option.iter (fun place -> last.Value <- place)
            found

        let goal =
            { Starts.target panel.Model with
                Evaluate = fun withE -> placeAt >> Option.bind (point panel withE)
                Held = held
            }

        goal.Evaluate true start.Theta
        |> Option.map (
            Solver.solve
                { goal with
                    Iterations = min goal.Iterations (2 * JointSteps)
                }
                held
        )
        |> Option.bind (fun search -> placeAt search.Point.Local.Theta |> Option.map (fun place -> search, place))

    /// A parameter is aliased when the effects and the earlier parameters leave less than this share of its column of j.
    [<Literal>]
    let private Explained = 1e-10

    /// Each coordinate that the effects and the earlier ones can stand for, with the direction that then changes nothing.
    let relations (sums: Absorbed) : (int * float[]) list =
        let rest, sizes =
            sums.Sums.Jacobian.Transpose(), sums.Whole.Diagonal() |> Array.map (abs >> sqrt)

        let columns, mixes =
            Array.init rest.Rows rest.RowAt, Array.init rest.Rows (fun k -> Compiled.unitVector rest.Rows k 1.0)

        let isTrace (k: int) (r: int) (value: float) =
            abs value <= Explained * sizes[k] * sizes[r]

        [
            for k in 0 .. rest.Rows - 1 do
                if sizes[k] > 0.0 && columns[k] |> Seq.mapi (isTrace k) |> Seq.forall id then
                    yield k, mixes[k]
                elif not (isTrace k k columns[k].[k]) then
                    for later in k + 1 .. rest.Rows - 1 do
                        let share = columns[later].[k] / columns[k].[k]
                        columns[later] <- Vectors.Plus(columns[later], -share, columns[k])
                        mixes[later] <- Vectors.Plus(mixes[later], -share, mixes[k])
        ]

    /// The element of θ that a working coordinate ends with.
    let elementOf (model: Compiled) (coordinate: int) : int =
        if isNull model.Parameters.Kept then
            coordinate
        else
            model.Parameters.Kept[coordinate]

    /// The constraints that hold the aliased elements at zero, and the same fit moved onto them.
    let withoutAliases (panel: PanelModel) (found: (int * float[]) list) (place: Place) : ActiveSet * Place option =
        let model = panel.Model

        let holding (k: int, _: float[]) =
            Compiled.edge
                model.Spec
                model.Parameters
                model.Equations
                -1
                ""
                (Compiled.unitVector model.Names.Length (elementOf model k) 1.0)
                0.0

        let edges = List.map holding found

        let onto (edge: Constraint) (_: int, direction: float[]) (theta: float[]) =
            Vectors.Plus(theta, -Vectors.Dot(edge.Normal, theta) / Vectors.Dot(edge.Normal, direction), direction)

        let theta = List.foldBack2 onto edges found place.Theta

        ActiveSet.ofConstraints edges,
        (if theta = place.Theta then
             Some place
         else
             at panel true theta (place.Sums.Along(place.Levels, Vectors.Plus(theta, -1.0, place.Theta))))
