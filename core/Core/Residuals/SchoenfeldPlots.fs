/// Each coefficient's scaled Schoenfeld residuals against time, with a smooth line through them.
module internal RbmFunctional.Core.SchoenfeldPlots

open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The line is computed at this many times.
[<Literal>]
let private LinePoints = 30

/// At each of them it rests on this share of the events to either side.
[<Literal>]
let private Reach = 0.4

/// The weights that give a local linear regression's value at `centre`, by the tricube kernel. Where the events within reach
/// all have one place, they give the mean.
let private smoother (places: float[]) (weights: float[]) (centre: float) : float[] =
    let near =
        (places, weights)
        ||> Array.map2 (fun place weight -> weight * pown (max 0.0 (1.0 - pown (abs (place - centre) / Reach) 3)) 3)

    let size = Array.sum near
    let mean = Array.sum (Vectors.Times(near, places)) / size

    let variance =
        Array.fold2 (fun sum weight place -> sum + weight * (place - mean) * (place - mean)) 0.0 near places
        / size

    let slope =
        if variance > Tolerances.SingularPivot then
            (centre - mean) / variance
        else
            0.0

    Array.map2 (fun weight place -> weight / size * (1.0 + slope * (place - mean))) near places

/// `thinned` chooses the points to draw, given each one's size and their number.
let fields (thinned: (int -> float) -> int -> int[]) (fit: Fit) (at: HazardsAt) : Fields[] =
    let theta, times = fit.Extended, at.Hazards.AtRisk.Times
    let sets = HazardResiduals.means fit.Compiled at

    let events =
        Rows.where (fun row -> at.Hazards.Events[row] = 1.0) times.Ranks.Length
        |> Array.sortBy (Array.get times.Ranks)

    let timeOf (event: int) =
        times.Distinct[times.Ranks[events[event]]]

    // The line is smoothed over the events' order, so that a few late ones do not each get a bend of their own.
    let places = Array.zeroCreate<float> events.Length

    for event in 1 .. events.Length - 1 do
        places[event] <-
            if timeOf event = timeOf (event - 1) then
                places[event - 1]
            else
                float event / float events.Length

    let weights = Rows.pick events at.Weights

    // The scaled residuals shrink towards β as all weights grow. This undoes that, so they scatter about β(t).
    let meanWeight = Array.average weights

    let residuals =
        (sets.Places, HazardResiduals.scaled theta sets)
        ||> Array.map2 (fun place scaled ->
            events
            |> Array.map (fun row -> theta[place] + meanWeight * (scaled[row] - theta[place])))

    let knots =
        Array.init LinePoints (fun k -> int (int64 k * int64 (events.Length - 1) / int64 (LinePoints - 1)))
        |> Array.distinctBy timeOf

    let lines =
        knots
        |> Array.map (fun knot ->
            let shares = smoother places weights places[knot]

            residuals
            |> Array.map (Array.fold2 (fun sum share value -> sum + share * value) 0.0 shares))

    [|
        for k, place in Array.indexed sets.Places do
            if Vectors.AreFinite residuals[k] then
                let shown =
                    thinned (fun event -> abs (residuals[k][event] - theta[place])) events.Length

                row
                    [
                        "name" => fit.Compiled.Names[place]
                        "estimate" => theta[place]
                        "eventCount" => events.Length
                        "times" => Array.map timeOf shown
                        "residuals" => Rows.pick shown residuals[k]
                        "lineTimes" => Array.map timeOf knots
                        "line" => (lines |> Array.map (fun values -> values[k]))
                    ]
    |]
