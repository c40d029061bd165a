/// The error that random probes leave in a correction, where the fixed effects are too many for exact leverages.
module internal RbmFunctional.Core.Probes

open RbmFunctional.Engine

/// The probes are split into this many groups, whose corrections are independent.
[<Literal>]
let private Groups = 4

/// What one group of probes alone would add to θ.
let private correction (terms: Terms) (estimate: Estimate) (group: int) : float[] option =
    let size = Limits.Probes / Groups

    let model =
        { estimate.Model with
            Problem = estimate.Model.Problem.WithProbes(group * size, size)
        }

    Sums.at model true (Adjustment.needsInformation model terms) estimate.Point.Local.Theta
    |> Option.bind (Adjustment.quantitiesFor model terms false estimate.Active)
    |> Option.map (fun (q, j, _) -> model.Parameters.Expand(ActiveSet.solve j (snd (Adjustment.total model terms q))))

/// States the largest Monte Carlo error of an estimate, in its standard errors.
let warning (terms: Terms) (estimate: Estimate) (errors: float[]) : string option =
    if not (estimate.Model.Problem.UsesProbes && Terms.hasAdjustment terms) then
        None
    else
        use _ = Lease.Recycle()

        let corrections = Array.init Groups (correction terms estimate) |> Array.choose id

        let errorOf (k: int) (error: float) =
            let own = [| for each in corrections -> each[k] |]
            let mean = Array.average own
            let squares = own |> Array.sumBy (fun each -> (each - mean) ** 2.0)

            if error > 0.0 then
                sqrt (squares / float (Groups * (Groups - 1))) / error
            else
                0.0

        let size =
            if corrections.Length < Groups then
                "could not be measured"
            else
                $"is about %.3f{Array.max (Array.mapi errorOf errors)} standard errors at most"

        Some
            $"The fixed effects are many, so the correction comes from {Limits.Probes} random probes. Their error {size}."
