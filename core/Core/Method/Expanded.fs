namespace RbmFunctional.Core

open RbmFunctional.Engine

/// A likelihood's rows at one θ, each replaced by one row for each possible response. The probabilities are
/// frequencies, and so are held constant while differentiating.
[<NoEquality; NoComparison>]
type internal Expanded =
    {
        /// One problem for each outcome.
        Outcomes: Problem seq
        /// Its j is the expected information.
        Sums: Sums
    }

module internal Expanded =
    /// Beyond this many rows the outcomes are made again for each pass, so that only one is in memory at a time.
    [<Literal>]
    let private MostRowsToKeep = 20_000

    let private outcomes (model: Compiled) (point: float[]) : Problem seq =
        let lowered (outcome: Spec, chances: float[]) =
            Compiled.problemOf model (Some(Spec.timesFrequency model.Spec chances)) None outcome.Pieces

        model.Spec.Capabilities.Outcomes.Value(Compiled.expanded model point)
        |> Seq.map lowered

    /// None where the probabilities or the information are not finite.
    let at (model: Compiled) (point: float[]) : Expanded option =
        let isKept = model.Spec.Observations <= MostRowsToKeep
        let all = outcomes model point |> (if isKept then Seq.cache else id)
        let sums = model.Problem.SumOver(all, point)

        if Vectors.AreFinite sums.Jacobian.Values then
            Some { Outcomes = all; Sums = sums }
        else
            None

    /// The quantities of the expanded rows. There e = j = i, and so V = i⁻¹.
    let quantities (model: Compiled) (local: Local) (expanded: Expanded) (information: Inverse) : Quantities =
        let e = Lazy<Dense> expanded.Sums.Jacobian

        let q =
            Sums.quantities model expanded.Outcomes { local with E = e; Smoothed = null } information None

        { q with
            Sandwich = Lazy<Form> q.JInverse
        }

    /// The averages of j and of ψψᵀ may differ by this share before the outcomes are held to be wrong.
    [<Literal>]
    let private MostMismatch = 1e-3

    /// The parameters for which the outcomes break the identity E j = E ψψᵀ, which every regular likelihood has.
    let mismatched (model: Compiled) (point: float[]) : string[] =
        let diagonals (outcome: Problem) =
            let problem = outcome.Still point

            let sums =
                problem.Sum(point, (if problem.RowsAreGroups then Need.Outer else Need.Scores))

            let squares =
                if problem.RowsAreGroups then
                    sums.Outer.Diagonal()
                else
                    (sums.Scores, problem.PerCopy sums.Scores)
                    ||> Array.map2 (fun all one -> Vectors.Dot(all.Values, one.Values))

            Array.zip squares (sums.Jacobian.Diagonal())

        let gaps =
            outcomes model point
            |> Seq.map diagonals
            |> Seq.reduce (Array.map2 (fun (e, j) (more, slope) -> e + more, j + slope))
            |> Array.map (fun (e, j) -> if abs (e - j) <= MostMismatch * j then 0.0 else 1.0)

        if Array.contains 1.0 gaps then
            Compiled.culprits model gaps
        else
            [||]
