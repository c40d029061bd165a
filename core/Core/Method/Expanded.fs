namespace RbmFunctional.Core

open RbmFunctional.Engine

/// A likelihood's rows at one θ, each replaced by one row for each possible response. The probabilities are
/// frequencies, and so are held constant while differentiating.
[<NoEquality; NoComparison>]
type internal Expanded =
    {
        Theta: float[]
        /// One problem for each outcome, with its frequencies.
        Outcomes: (Problem * float[]) seq
        /// The expected information, as the average of j.
        Information: Dense
    }

module internal Expanded =
    /// Beyond this many rows the outcomes are made again for each pass, so that only one is in memory at a time.
    [<Literal>]
    let private MostRowsToKeep = 20_000

    let keptIfFew (model: Compiled) (outcomes: 'T seq) : 'T seq =
        if model.Spec.Observations > MostRowsToKeep then
            outcomes
        else
            Seq.cache outcomes

    /// None where the probabilities or the information are not finite.
    let at (model: Compiled) (theta: float[]) : Expanded option =
        let spec, size = model.Spec, theta.Length

        let lowered (outcome: Spec, chances: float[]) =
            let counts = spec.Settings.Frequency |> Option.fold (Array.map2 (*)) chances
            Problem(Compiled.lowered model outcome.Pieces, size, spec.Observations, counts, null), counts

        let outcomes =
            spec.Capabilities.Outcomes.Value(model.Parameters.Expand theta)
            |> Seq.map lowered
            |> keptIfFew model

        let information =
            outcomes
            |> Seq.fold
                (fun (sum: Dense) (problem, _) -> sum.Plus(1.0, problem.Sum(theta, Need.None).Jacobian))
                (Dense(size, size))

        if Vectors.AreFinite information.Values then
            Some
                {
                    Theta = theta
                    Outcomes = outcomes
                    Information = information
                }
        else
            None

    /// ψ of each observation, where that sums several rows.
    let private scores (theta: float[]) (problem: Problem, counts: float[]) : Column[] =
        problem.Sum(theta, Need.Scores).Scores
        |> Array.map (fun sums ->
            Column(Array.map2 (fun sum count -> if count > 0.0 then sum / count else 0.0) sums.Values counts, 0.0))

    let private compute (expanded: Expanded) (gradient: Gradient) : float[] =
        let ofOutcome (problem: Problem, counts: float[]) =
            let slopes, curvatures = gradient.Slopes.Value, gradient.Curvatures.Value

            problem.Contract(
                expanded.Theta,
                if problem.RowsAreGroups then
                    Contraction(Spread = curvatures, Cross = slopes)
                else
                    Contraction(
                        Spread = curvatures,
                        Directions = Tall.Combine(scores expanded.Theta (problem, counts), problem.GroupCount, slopes)
                    )
            )

        expanded.Outcomes |> Seq.map ofOutcome |> Seq.reduce (Array.map2 (+))

    /// The quantities of the expanded rows. There e = j = i, and so V = i⁻¹.
    let quantities (expanded: Expanded) (information: Inverse) (observed: Quantities) : Quantities =
        let inverse = ActiveSet.matrix information

        { observed with
            E = expanded.Information
            JInverse = inverse
            V = inverse
            LogDetJ = information.Factor.LogDeterminant
            Compute = compute expanded
        }

    /// The averages of j and of ψψᵀ may differ by this share before the outcomes are held to be wrong.
    [<Literal>]
    let private MostMismatch = 1e-3

    /// The parameters for which the outcomes break the identity E j = E ψψᵀ, which every regular likelihood has.
    let mismatched (model: Compiled) (theta: float[]) : string[] =
        let squares (problem: Problem, counts: float[]) =
            scores theta (problem, counts)
            |> Array.map (fun psi ->
                Array.fold2 (fun sum count value -> sum + count * value * value) 0.0 counts psi.Values)

        match at model theta with
        | Some expanded ->
            let gaps =
                (expanded.Outcomes |> Seq.map squares |> Seq.reduce (Array.map2 (+)), expanded.Information.Diagonal())
                ||> Array.map2 (fun e j -> if abs (e - j) <= MostMismatch * j then 0.0 else 1.0)

            if Array.contains 1.0 gaps then
                Compiled.culprits model gaps
            else
                [||]
        | None -> model.Names
