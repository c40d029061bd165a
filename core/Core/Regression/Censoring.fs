/// Which responses of a regression are censored.
module internal RbmFunctional.Core.Censoring

open System
open RbmFunctional

/// Numbers that differ by less than this share of their size are one number in single precision, as Stata stores it.
[<Literal>]
let private SinglePrecision = 1.2e-7

/// Arithmetic leaves an error of about this share of the largest response, where the true result is zero.
[<Literal>]
let private ArithmeticNoise = 1e-15

/// The unit of a number's last decimal, if the number may be another one rounded; else zero. That takes two decimals
/// and three digits, since 0.1 or 12.5 is far more often meant exactly.
let private lastPlace (value: float) : float =
    match [ 0..12 ] |> List.tryFind (fun places -> Math.Round(value, places) = value) with
    | Some places when places >= 2 && abs value >= pown 10.0 (2 - places) -> pown 10.0 -places
    | _ -> 0.0

/// The range of the responses that miss a lower limit only by rounding, given the least response and the largest in size.
let private roundedTo (limit: float) (least: float) (largest: float) : float * float =
    let noise = max (SinglePrecision * abs limit) (ArithmeticNoise * largest)

    // Censored rows all hold the least response. Either it is the limit rounded, or the limit is it with digits cut off.
    let isRounded =
        abs (least - limit) < lastPlace limit
        || abs (least - limit) <= 0.5 * lastPlace least

    let low, high =
        if isRounded then
            min least limit, max least limit
        else
            limit, limit

    low - noise, high + noise

/// The data with each response that is at one of the family's limits, but for rounding, exactly at it.
let atLimits (family: FamilyParts) (data: Data) : Data =
    let weights = defaultArg data.Weights [||]

    let onto (sign: float) (limit: float) (responses: float[]) =
        let mutable least = infinity
        let mutable largest = 0.0

        if Double.IsFinite limit then
            for row in 0 .. responses.Length - 1 do
                if Double.IsFinite responses[row] && (row >= weights.Length || weights[row] <> 0.0) then
                    least <- min least (sign * responses[row])
                    largest <- max largest (abs responses[row])

        if Double.IsFinite least then
            let low, high = roundedTo (sign * limit) least largest

            responses
            |> Array.map (fun y -> if sign * y >= low && sign * y <= high then limit else y)
        else
            responses

    match family.Limits with
    | Some(lower, upper) ->
        { data with
            Response = data.Response |> onto 1.0 lower |> onto -1.0 upper
        }
    | None -> data

/// Whether each row is censored; None for a family that has no censoring.
let rows (family: FamilyParts) (data: Data) : bool[] option =
    let lower, upper = defaultArg family.Limits (-infinity, infinity)

    let isCensored (row: int) (y: float) =
        y <= lower || y >= upper || (data.Events.IsSome && data.Events.Value[row] = 0.0)

    if family.HasEvents || family.Limits.IsSome then
        Some(Array.mapi isCensored data.Response)
    else
        None
