namespace RbmFunctional.Core

open System
open RbmFunctional.Engine

/// The leverages H_g = j_g j⁻¹ of a batch of units, each as U Wᵀ with few columns. Any function of I − H_g then follows
/// from the small matrix S = WᵀU, as I + U Φ Wᵀ.
[<NoEquality; NoComparison>]
type internal Leverages =
    {
        Units: int[]
        /// How many independent copies each unit stands for.
        Copies: float[]
        U: Batch
        W: Batch
        S: Batch
        /// Wᵀ jᵀ W.
        Inner: Batch
    }

/// The units of a fit, which are its rows or clusters, with their leverages. Their coordinates are θ's, and then those of
/// any fixed effects that cross the units. An effect that lies within a unit is eliminated there.
[<NoEquality; NoComparison>]
type internal Leverage =
    {
        /// Expected where the model has outcomes, else observed; with the slope of any written penalty.
        J: Dense
        Bread: Dense
        /// The smallest scaled pivot of J.
        Pivot: float
        IsExpected: bool
        /// The number of coordinates that all units share. Where crossing effects are too many to be coordinates, the
        /// rest only carry each row's leverage on them.
        Shared: int
        /// The units' own scores at a point.
        ScoresAt: float[] -> Column[]
        /// The number of units, copies included.
        Count: float
        Batches: Leverages[]
    }

/// How much work a leverage is worth where fixed effects cross the units.
[<RequireQualifiedAccess>]
type internal Effort =
    /// It was asked for, and is refused if it cannot be had.
    | Asked
    /// It serves a check, which may leave out the clusters' leverage on those effects.
    | Check

/// The power of I − H_g that corrects a unit's score.
[<RequireQualifiedAccess>]
type internal Power =
    /// −1/2.
    | InverseRoot
    /// −1.
    | Inverse

/// A batch's Φ, and for each unit with a leverage of one, its place and the projector of S onto those directions.
[<NoEquality; NoComparison>]
type internal Correction =
    {
        Of: Leverages
        Phi: Batch
        Determined: (int * Dense) list
    }

/// How much each row or cluster weighs in its own fit, and the correction of its score for that.
module internal Leverage =
    /// An observed eigenvalue of I − H_g is raised to this.
    [<Literal>]
    let private LeastObserved = 0.05

    /// A leverage this close to one is one.
    [<Literal>]
    let private NearlyOne = 1e-6

    /// Small leverages, which are nearly all, are served by this many terms of the binomial series.
    [<Literal>]
    let private SeriesTerms = 14

    [<Literal>]
    let private NegligibleTerm = 1e-26

    /// How many independent units each of the problem's groups stands for: a row's frequency, or one for a cluster.
    let copiesOf (model: Compiled) : Column =
        let counts =
            model.Spec.Settings.Frequency
            |> Option.filter (fun _ -> model.Smoothing.Groups.IsNone)

        Column(Option.toObj counts, 1.0)

    /// Keeping q coordinates costs about nq² operations, and a few times nq numbers.
    let affords (effort: Effort) (rows: int) (size: int) : bool =
        size <= Limits.Parameters
        && float rows * float size <= 5e7
        && float rows * float size ** 2.0 <= (if effort.IsAsked then 4e10 else 2e8)

    /// The fixed effects that have rows in more than one unit.
    let crossing (model: Compiled) : int[] =
        Absorbed.crossing model.Smoothing.Groups model.Absorbed

    /// Whether these levels are few enough to be kept as coordinates.
    let canKeep (effort: Effort) (levels: int[]) (model: Compiled) : bool =
        affords effort model.Spec.Observations (model.Parameters.Size + levels.Length)

    /// The model with these levels as coordinates; None if they are too many.
    let keeping (effort: Effort) (levels: int[]) (model: Compiled) : Compiled option =
        if levels.Length = 0 || canKeep effort levels model then
            Some(Compiled.keeping levels model)
        else
            None

    /// The model with the effects that cross its units as coordinates, and whether its rows need leverages on them instead.
    let private withCrossing (effort: Effort) (model: Compiled) : Compiled * bool =
        let crossing = crossing model

        match keeping effort crossing model with
        | Some wide -> wide, false
        | None when effort.IsAsked && model.Problem.UsesProbes ->
            Checks.refuse
                $"{crossing.Length} fixed effects cross the rows or clusters, which is too many for exact leverages. Use the small-sample correction; or for independent rows, ask for exact effects."
        | None when effort.IsAsked && model.Smoothing.Groups.IsSome ->
            Checks.refuse
                $"{crossing.Length} fixed effects have rows in more than one cluster, which with {model.Spec.Observations} rows is too many for the leverages of the clusters. The limit is {Limits.Parameters}, and less where the rows times its square exceed 4e10. Cluster by a key that holds the effects, or use the small-sample correction."
        | None -> model, model.Smoothing.Groups.IsNone && model.Problem.Kept.Length = 0

    /// The model averaged over its outcomes. Under a canonical link j does not depend on them, so the model itself serves.
    /// That holds row by row only where the rows do not read each other.
    let private expectedOf (model: Compiled) (estimate: Estimate) : Problem option =
        let known = model.Spec.Capabilities

        if
            known.Outcomes.IsSome
            && known.HasInformation
            && not (model.Spec.IsCoupled || Running.AreIn model.Spec.Pieces[0])
            && isNull model.Spec.Pieces[0].Metric
        then
            Some model.Problem
        else
            Solution.expected model estimate

    /// The leverages of the problem's groups, or of the parts of a partition of them. None if j is singular.
    let create (effort: Effort) (estimate: Estimate) (parts: Partition option) : Leverage option =
        let (model, byRows), local =
            withCrossing effort estimate.Model, estimate.Point.Local

        let expected, copies = expectedOf model estimate, copiesOf model
        let problem = defaultArg expected model.Problem

        let sums =
            if
                obj.ReferenceEquals(problem, model.Problem)
                && problem.Size = local.Sums.Jacobian.Rows
            then
                local.Sums
            else
                problem.Sum(local.Theta, Need.None)

        let dense (problem: Problem) (point: float[]) =
            if byRows && obj.ReferenceEquals(point, local.Theta) then
                sums.Levels.BindWithLeverages problem
            else
                sums.Levels.Bind(problem, point)

        let shared = dense problem local.Theta

        let penalty = (Solution.penaltySlope estimate).Resized(sums.Jacobian.Rows, 0.0)
        let j = sums.Jacobian.Plus(1.0, penalty).Resized(shared.Size, 1.0)

        let evenly = if expected.IsNone then EvenShares.find model j else None

        let working = evenly |> Option.fold (fun _ even -> even.J) j

        let factor (matrix: Dense) =
            ActiveSet.factor false (ActiveSet.resized j.Rows estimate.Active) matrix
            |> Option.filter (fun _ -> Vectors.AreFinite j.Values)

        let whole = factor j

        (whole, (if evenly.IsSome then factor working else whole))
        ||> Option.map2 (fun inverse ofWorking ->
            let bread, shares =
                ActiveSet.matrix inverse, shared.Shares(local.Theta, Option.toObj parts)

            let turned =
                (if evenly.IsSome then ActiveSet.matrix ofWorking else bread).Transpose()

            let batches = shares.Batches()
            let count = batches |> Array.sumBy (Array.sumBy (fun unit -> copies[unit]))

            let ofUnits (units: int[]) =
                let counts = units |> Array.map (fun unit -> copies[unit])

                let share =
                    evenly
                    |> Option.fold (EvenShares.apply (counts |> Array.map (fun own -> own / count))) (shares.Of units)

                let right =
                    if isNull copies.Values then
                        share.Right
                    else
                        share.Right.Scale(Array.map ((/) 1.0) counts)

                let w = right.SkippingZeros().After turned

                {
                    Units = units
                    Copies = counts
                    U = share.Left.SkippingZeros()
                    W = w
                    S = w.TransposeTimes share.Left
                    Inner = w.TransposeTimes right
                }

            {
                J = working
                Bread = bread
                Pivot = inverse.Factor.SmallestPivot
                IsExpected = expected.IsSome
                Shared = model.Problem.Size
                ScoresAt = fun point -> (dense model.Problem point).Scores point
                Count = count
                Batches = Threads.map ofUnits batches
            })

    /// j⁻ᵀc.
    let pull (leverage: Leverage) (contrast: float[]) : float[] =
        leverage.Bread.TransposeTimes(Vectors.Resized(contrast, leverage.Bread.Rows))

    /// Φ = {(I − S)^power − I} S⁻¹ for one unit, and the projector onto its leverages of one.
    let private ofLarge (power: Power) (isExpected: bool) (s: Dense) : Dense * Dense =
        let identity, above =
            Dense.Identity s.Rows, fun limit -> MatrixFunctions.projectorAbove limit s

        let isEmpty (projector: Dense) = Array.sum (projector.Diagonal()) < 0.5
        let high = above (1.0 - (if isExpected then NearlyOne else LeastObserved))

        let one =
            if isExpected || isEmpty high then
                high
            else
                (above (1.0 - NearlyOne)).Plus(-1.0, above (1.0 + NearlyOne))

        let rest = identity.Plus(-1.0, high)
        let remainder = identity.Plus(-1.0, s.Times rest)

        let ordinary, raised =
            match power with
            | Power.Inverse -> MatrixFunctions.inverse remainder, 1.0 / LeastObserved
            | Power.InverseRoot ->
                let root = MatrixFunctions.inverseRoot remainder

                root.Times(root).Times(MatrixFunctions.inverse (MatrixFunctions.shift 1.0 root)),
                1.0 / sqrt LeastObserved

        // The power is zero in the directions that the unit determines, and constant in those that are raised.
        let capped =
            MatrixFunctions.inverse(s.Times(high).Plus(1.0, rest)).Times(high.Scale(raised - 1.0).Plus(-raised, one))

        ordinary.Times(rest).Plus(1.0, capped), one

    let private correct (power: Power) (isExpected: bool) (batch: Leverages) : Correction =
        let exponent = if power = Power.Inverse then 1.0 else 0.5

        let rec sum (total: Batch) (powerOfS: Batch) (coefficient: float) (terms: int) =
            let sizes = powerOfS.Dot powerOfS

            if terms = SeriesTerms || Array.forall (fun size -> size < NegligibleTerm) sizes then
                total, sizes
            else
                let next = coefficient * (exponent + float terms) / float (terms + 1)
                sum (total.Plus(next, powerOfS)) (powerOfS.Times batch.S) next (terms + 1)

        let size, count = batch.S.Rows, batch.Units.Length

        let phi, remainders =
            sum (Batch(size, size, count)) (Batch.Identity(size, count)) 1.0 0

        let determined = ResizeArray<int * Dense>()

        for place in 0 .. count - 1 do
            if remainders[place] >= NegligibleTerm || Double.IsNaN remainders[place] then
                let own, one = ofLarge power isExpected (batch.S.Get place)
                phi.SetTransposed(place, own.Transpose())

                if Array.sum (one.Diagonal()) > 0.5 then
                    determined.Add((place, one))

        {
            Of = batch
            Phi = phi
            Determined = List.ofSeq determined
        }

    let corrections (power: Power) (leverage: Leverage) : Correction[] =
        Threads.map (correct power leverage.IsExpected) leverage.Batches

    /// Sums something over batches, in runs that threads share. The runs are fixed, so threads do not change the result.
    let sumOver (items: 'T[]) (start: unit -> 'Sum) (add: 'Sum -> 'T -> unit) : 'Sum[] =
        items
        |> Array.splitInto (Math.Clamp(items.Length / 4, 1, 8))
        |> Threads.map (fun run ->
            let sum = start ()
            Array.iter (add sum) run
            sum)

    /// j⁻¹ (Σ ψ̃_g ψ̃_gᵀ) j⁻ᵀ, for the corrected scores ψ̃_g = (I − H_g)^power ψ_g.
    let sandwich (leverage: Leverage) (all: Correction[]) (scores: Column[]) : Dense =
        let size = leverage.Bread.Rows

        let add (e: Dense) (correction: Correction) =
            let batch = correction.Of

            let own, one =
                Batch.OfRows(scores, batch.Units), Batch.Identity(1, batch.Units.Length)

            let corrected =
                own.Add(batch.U, correction.Phi.Times(batch.W.TransposeTimes own), false).SkippingZeros()

            // A unit's sum holds all its copies.
            Batch.AddOuter(e, Array.map ((/) 1.0) batch.Copies, corrected, one, corrected, one)

        sumOver all (fun () -> Dense(size, size)) add
        |> Array.reduce (fun a b -> a.Plus(1.0, b))
        |> leverage.Bread.Around

    /// H_gᵀ j⁻ᵀ c for every unit: how its contribution to a contrast changes with the equations' total.
    let pullBack (leverage: Leverage) (contrast: float[]) : Column[] =
        let v, count =
            pull leverage contrast, leverage.Batches |> Array.sumBy _.Units.Length

        let result = Pass.Zeros(v.Length, count)

        for batch in leverage.Batches do
            batch.W.Times(batch.U.TransposeTimes v).CopyTo(result, batch.Units)

        result
