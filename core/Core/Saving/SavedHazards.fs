/// The baseline hazards in a saved model: each stratum's step at the time of each of its events.
module internal RbmFunctional.Core.SavedHazards

open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// Each step costs a pass over the rows. This many rows times steps take some minutes.
[<Literal>]
let private MostWork = 5e9

/// The steps are found in groups of this many times, which the threads share.
[<Literal>]
let private TimesAtOnce = 64

let write (hazards: HazardState) : Fields =
    let times = hazards.TimesByStratum.Value
    let count = Array.sumBy Array.length times

    if float count * float hazards.Rows > MostWork then
        Checks.refuse
            $"Saving needs the error of the baseline hazard at each of {count} times of an event, each from all {hazards.Rows} rows, which would take too long. Round the times, as to whole days or weeks."

    let stratum (place: int) (key: string) =
        let parts =
            (if times[place].Length = 0 then
                 [| [||] |]
             else
                 Array.chunkBySize TimesAtOnce times[place])
            |> Threads.map (fun some -> (hazards.At some [| place |])[0])

        let steps = parts |> Array.collect _.Steps

        row
            [
                "key" => key
                "centre" => parts[0].Centre
                "lastTime" => parts[0].LastTime
                "times" => times[place]
                "hazards" => (steps |> Array.map _.Hazard)
                "variances" => (steps |> Array.map _.Variance)
                "slopes" => (steps |> Array.map _.Slope)
                "covariances" => (steps |> Array.map _.Covariance)
            ]

    row
        [
            "degreesOfFreedom" => hazards.Freedom
            "strata" => Array.mapi stratum hazards.Strata
        ]

/// A stratum's times of events, and its baseline at them.
let private readStratum (parameters: int) (entry: Entry) : float[] * Baseline =
    let times = entry["times"].Numbers()
    let numbers (name: string) = entry[name].Numbers times.Length

    let vectors (name: string) =
        entry[name].Exactly times.Length |> Array.map _.Numbers(parameters)

    let hazards, variances = numbers "hazards", numbers "variances"
    let slopes, covariances = vectors "slopes", vectors "covariances"

    let step (k: int) =
        {
            Hazard = hazards[k]
            Slope = slopes[k]
            Variance = variances[k]
            Covariance = covariances[k]
        }

    times,
    {
        Centre = entry["centre"].Number
        LastTime = entry["lastTime"].Number
        Steps = Array.init times.Length step
    }

let read (parameters: int) (entry: Entry) : HazardState =
    let strata = entry["strata"].Items
    let keys = strata |> Array.map (fun own -> own["key"].Text)
    let times, baselines = strata |> Array.map (readStratum parameters) |> Array.unzip

    let beforeAny =
        {
            Hazard = 0.0
            Slope = Array.zeroCreate parameters
            Variance = 0.0
            Covariance = Array.zeroCreate parameters
        }

    let at (wanted: float[]) (stratum: int) =
        let step (time: float) =
            match TimeRanks.CountUpTo(times[stratum], Baselines.checkTime time) with
            | 0 -> beforeAny
            | passed -> baselines[stratum].Steps[passed - 1]

        { baselines[stratum] with
            Steps = Array.map step wanted
        }

    {
        Strata = keys
        Places = FitStates.placesOf keys
        TimesByStratum = lazy times
        At = at >> Array.map
        Rows = 0
        Freedom = entry["degreesOfFreedom"].Number
        Joint = None
    }
