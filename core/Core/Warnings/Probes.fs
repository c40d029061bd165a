/// The error that random probes leave in a correction, where the fixed effects are too many for exact leverages.
module internal RbmFunctional.Core.Probes

open RbmFunctional.Engine

/// What one group of probes alone would add to θ. The sums remember their probes' solutions, so only a pass over the rows is new.
let private correction (terms: Terms) (estimate: Estimate) (local: Local) (group: int) : float[] option =
    let model =
        { estimate.Model with
            Problem = estimate.Model.Problem.WithProbes group
        }

    let step (q: Quantities, j: Inverse, _) =
        snd (Adjustment.total model terms q)
        |> j.Levels.Reduce
        |> ActiveSet.solve { j with Levels = Elimination.None }
        |> model.Parameters.Expand

    { local with
        Sums = local.Sums.WithProbes group
    }
    |> Adjustment.quantitiesFor model terms false estimate.Active
    |> Option.map step

/// States the largest Monte Carlo error of an estimate, in its standard errors.
let warning (terms: Terms) (estimate: Estimate) (errors: float[]) : string option =
    if not (estimate.Model.Problem.UsesProbes && Terms.hasAdjustment terms) then
        None
    else
        use _ = Lease.Recycle()

        let groups, found = Limits.ProbeGroups, estimate.Point.Local

        let local =
            if Adjustment.needsInformation estimate.Model terms && isNull found.Sums.Metric then
                Sums.at estimate.Model true true found.Theta
            else
                Some found

        let corrections =
            [| 0 .. groups - 1 |]
            |> Array.choose (fun group -> local |> Option.bind (fun each -> correction terms estimate each group))

        let errorOf (k: int) (error: float) =
            let own = [| for each in corrections -> each[k] |]
            let mean = Array.average own
            let squares = own |> Array.sumBy (fun each -> (each - mean) ** 2.0)

            if error > 0.0 then
                sqrt (squares / float (groups * (groups - 1))) / error
            else
                0.0

        let size =
            if corrections.Length < groups then
                "could not be measured"
            else
                $"is about %.3f{Array.max (Array.mapi errorOf errors)} standard errors at most"

        Some
            $"The fixed effects are many, so the correction comes from {Limits.Probes} random probes. Their error {size}."
