namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// Neighbouring working coordinates, with the amount of each.
[<NoEquality; NoComparison>]
type internal Stretch = { From: int; Amounts: float[] }

/// How well a fit knows any linear function of its unknowns. Variances are formed in working coordinates, where they do not cancel.
[<NoEquality; NoComparison>]
type internal Precision =
    {
        Spread: Spread
        /// The contrast that gives each element of θ, and then each level of the fixed effects if it covers them.
        Loadings: Stretch[][]
        /// Why the intervals of some contrasts may mislead, given what to call them.
        Cautions: string -> float[][] -> string[]
        /// The contrasts that have a plain sandwich error although one row or cluster determines them.
        Doubtful: unit -> DeterminedShare list
        /// A level, and how far its intervals reach where all contrasts share their degrees of freedom. A t quantile costs more
        /// than the rest of one prediction.
        Usual: float * float
    }

module internal Precision =
    let private usual (level: float) (spread: Spread) : float * float =
        level, spread.Common |> Option.fold (fun _ -> Tails.quantile level) nan

    /// A precision that has nothing to warn of.
    let create (level: float) (spread: Spread) (loadings: Stretch[][]) : Precision =
        {
            Spread = spread
            Loadings = loadings
            Cautions = fun _ _ -> [||]
            Doubtful = fun () -> []
            Usual = usual level spread
        }

    let atLevel (level: float) (precision: Precision) : Precision =
        { precision with
            Usual = usual level precision.Spread
        }

    /// The multiples of their standard errors that intervals reach.
    let reaches (precision: Precision) (level: float) (freedoms: float[]) : float[] =
        if precision.Spread.Common.IsSome && level = fst precision.Usual then
            Array.create freedoms.Length (snd precision.Usual)
        else
            Tails.quantiles level freedoms

    /// The variance of a contrast. One that reads fixed effects is mostly zeros, which cost nothing here.
    let variance (precision: Precision) (contrast: float[]) : float =
        let matrix = precision.Spread.Matrix
        let mutable sum = 0.0

        for k in 0 .. contrast.Length - 1 do
            if contrast[k] <> 0.0 then
                let row = ReadOnlySpan(matrix.Values, k * matrix.Columns, matrix.Columns)
                sum <- sum + contrast[k] * Vectors.Dot(row, ReadOnlySpan contrast)

        sum

    /// Joins the neighbours among some coordinates, which come in rising order.
    let private stretches (entries: (int * float) seq) : Stretch[] =
        entries
        |> Seq.indexed
        |> Seq.groupBy (fun (rank, (place, _)) -> place - rank)
        |> Seq.map (fun (_, run) ->
            {
                From = run |> Seq.head |> snd |> fst
                Amounts = run |> Seq.map (snd >> snd) |> Seq.toArray
            })
        |> Seq.toArray

    let private ofFit (loadings: Compiled -> Estimate -> Stretch[][]) (fit: Fit) : Precision =
        let estimate, uncertainty = fit.Regular "predictions"

        let doubtful () =
            match fit.Adequacy with
            | Some found when fit.Options.IsSandwich -> found.Best.DeterminedShares()
            | _ -> []

        { create fit.Level uncertainty.Spread (loadings estimate.Model estimate) with
            Cautions = fun subject -> Pivots.cautionsOn subject fit
            Doubtful = doubtful
        }

    /// For functions of θ alone.
    let ofParameters (fit: Fit) : Precision =
        let loading (contrast: float[]) =
            stretches (Seq.indexed contrast |> Seq.filter (fun (_, amount) -> amount <> 0.0))

        ofFit (fun model _ -> Array.map loading (Uncertainty.contrasts model)) fit

    /// A prediction that reads fixed effects needs their covariance, which is found only for this many.
    [<Literal>]
    let MostLevels = 500

    /// The fit with its levels as coordinates beside θ's; None if they are too many.
    let private widened (fit: Fit) : Fit option =
        let widen (model: Compiled) (estimate: Estimate) =
            let active = ActiveSet.resized model.Problem.Size estimate.Active

            Sums.at model true false estimate.Point.Local.Theta
            |> Option.map (fun local ->
                let penalty = Solution.penaltySlope estimate

                { estimate with
                    Model = model
                    Estimate.Point.Local = local
                    Estimate.Point.Slope = local.Sums.Jacobian.Plus(1.0, penalty.Resized(model.Problem.Size, 0.0))
                    Estimate.Point.Known = None
                    Active = active
                })

        let free, solution = Absorbed.free fit.Compiled.Absorbed, fit.Solution

        if free.Length > MostLevels then
            None
        else
            Leverage.keeping Effort.Asked free fit.Compiled
            |> Option.bind (fun model -> widen model solution.Estimate.Value)
            |> Option.map (fun wide -> fit.With({ solution with Estimate = Some wide }, widen wide.Model))
            |> Option.filter _.Uncertainty.IsSome

    /// For functions of θ and the fixed effects; None if those are too many.
    let withLevels (fit: Fit) : Precision option =
        let loadings (model: Compiled) (estimate: Estimate) =
            let size, length = model.Parameters.Size, estimate.Point.Local.Theta.Length
            let entries = Array.create fit.Extended.Length []

            Array.append [| 0 .. size - 1 |] (Array.map ((+) size) model.Problem.Kept)
            |> Array.iteri (fun coordinate place ->
                Compiled.direction model (Vectors.Unit(length, place, 1.0))
                |> Array.iteri (fun k amount ->
                    if amount <> 0.0 then
                        entries[k] <- (coordinate, amount) :: entries[k]))

            Array.map (List.rev >> stretches) entries

        widened fit |> Option.map (ofFit loadings)
