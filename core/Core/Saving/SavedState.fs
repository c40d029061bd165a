/// A fit's state as the fields of a saved model. Stored files depend on the names of fields: add to them, never change them.
module internal RbmFunctional.Core.SavedState

open System.Collections.Generic
open RbmFunctional
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

let private optional (name: string) (read: Entry -> 'T) (entry: Entry) : 'T option =
    entry.Optional name |> Option.ofNullable |> Option.map read

let private writeEffects (set: EffectSet) : Fields[] =
    set.Dimensions
    |> Array.map (fun own -> row [ "name" => own.Name; "centre" => own.Centre; "levels" => own.Labels.Value ])

let private readEffects (entry: Entry) : EffectSet =
    let dimension (own: Entry) =
        let levels = own["levels"].Texts

        EffectDimension(
            own["name"].Text,
            levels.Length,
            lazy levels,
            Centre = Option.toNullable (optional "centre" _.Number own)
        )

    EffectSet(Array.map dimension entry.Items, "")

let private writePredictor (layout: Layout) (shape: PredictorShape) : Fields =
    row
        [
            if shape.Coefficients.Length > 0 then
                "coefficients" => System.Array.IndexOf(layout.Parameters, shape.Coefficients)
            for set in Option.toList shape.Effects do
                "effects" => layout.PlaceOf set
            "hasOffset" => shape.HasOffset
            "sharesCovariates" => shape.IsShared
            "constants" => Option.toObj shape.Constants
        ]

let private readPredictor (layout: Layout) (entry: Entry) : PredictorShape =
    let among (all: 'T[]) (place: Entry) = all[place.Place all.Length]

    let coefficients =
        optional "coefficients" (among layout.Parameters) entry
        |> Option.defaultWith (fun () -> Parameter.Vector Seq.empty)

    {
        Coefficients = coefficients
        Effects = optional "effects" (among layout.Sets) entry
        HasOffset = entry["hasOffset"].Flag
        IsShared = entry["sharesCovariates"].Flag
        Constants = optional "constants" _.Numbers(coefficients.Length) entry
    }

let private writeGroups (keepsGroups: bool) (groups: GroupState) : Fields =
    let group (own: KeyValuePair<string, GroupMode>) =
        row
            [
                "key" => own.Key
                "mode" => own.Value.Mode
                "covariance" => own.Value.Covariance
                "slopes" => own.Value.Slopes
            ]

    row
        [
            "dimension" => groups.Variance.Arity
            "variance" => SavedFunctions.write groups.Variance
            "groups"
            => (if keepsGroups then
                    Seq.map group groups.Seen.Value
                else
                    Seq.empty)
        ]

let private readGroups (layout: Layout) (entry: Entry) : GroupState =
    let size = entry["dimension"].Place(Limits.Parameters, 1)

    let group (own: Entry) =
        own["key"].Text,
        {
            Mode = own["mode"].Numbers size
            Covariance = own["covariance"].Matrix(size, size)
            Slopes = own["slopes"].Matrix(size, layout.Size)
        }

    let seen = entry["groups"].Items |> Array.map group |> readOnlyDict

    {
        Seen = lazy seen
        Variance = SavedFunctions.read layout size entry["variance"]
    }

/// What only the rows of a table are predicted from.
let private regressionFields (keepsGroups: bool) (state: FitState) : (string * obj) list =
    [
        "predictors" => Array.map (writePredictor state.Layout) state.Predictors
        for curve, range in Option.toList state.Mean.Value do
            "mean"
            => row
                [
                    "curve" => SavedFunctions.writeCurve curve
                    "range" => SavedFunctions.writeRange range
                ]
        "quantities" => Array.map SavedFunctions.writeQuantity state.Quantities.Value
        for groups in Option.toList state.Groups do
            "randomEffects" => writeGroups keepsGroups groups.Value
        for hazards in Option.toList state.Hazards do
            "baselines" => SavedHazards.write hazards.Value
    ]

/// The fields, and where the limits that they give differ from the fit's. Groups that no new row can belong to are left out.
let write (isRegression: bool) (keepsGroups: bool) (state: FitState) : Fields * string[] =
    let layout = state.Layout

    let ofParameters, differences =
        SavedPrecision.write layout.Size state.OfParameters.Value

    let withLevels =
        state.WithLevels.Value |> Option.map (SavedPrecision.write layout.Size)

    row
        [
            "level" => state.Level
            "parameters" => (layout.Parameters |> Array.map _.Names)
            "estimates" => state.Values[.. layout.Size - 1]
            "covariance" => ofParameters
            "separated" => state.Separated
            "freeDirections" => (state.Free.Value |> Array.map _.Move)
            "fixedEffects" => Array.map writeEffects layout.Sets
            "effectEstimates" => state.Values[layout.Size ..]
            "covarianceWithEffects" => Option.toObj (Option.map fst withLevels)
            if isRegression then
                yield! regressionFields keepsGroups state
        ],
    List.toArray (withLevels |> Option.fold (fun _ -> snd) differences)

let private readLevel (entry: Entry) : float =
    if entry.Number > 0.0 && entry.Number < 1.0 then
        entry.Number
    else
        raise (entry.Damaged "does not lie between 0 and 1")

let read (entry: Entry) : FitState =
    let parameters =
        entry["parameters"].Items
        |> Array.map (fun names -> Parameter.Vector names.Texts)

    let layout =
        Layout(parameters, Sets = Array.map readEffects entry["fixedEffects"].Items)

    let unknowns, level =
        layout.Size + (layout.Sets |> Array.sumBy _.Count), readLevel entry["level"]

    let all (name: string) (read: Entry -> 'T) =
        defaultArg (optional name (_.Items >> Array.map read) entry) [||]

    let predictors = all "predictors" (readPredictor layout)

    let mean (own: Entry) =
        SavedFunctions.readCurve layout predictors.Length own["curve"], SavedFunctions.readRange own["range"]

    // Everything is read at once, so that a damaged file fails as it is loaded.
    let ready (value: 'T) = lazy value

    {
        Layout = layout
        Values =
            Array.append
                (entry["estimates"].Numbers layout.Size)
                (entry["effectEstimates"].Numbers(unknowns - layout.Size))
        Level = level
        Separated = entry["separated"].Items |> Array.map _.Place(layout.Size)
        Free =
            ready (
                entry["freeDirections"].Items
                |> Array.map (_.Numbers(unknowns) >> FreeDirection)
            )
        OfParameters = ready (SavedPrecision.read level layout.Size entry["covariance"])
        WithLevels = ready (optional "covarianceWithEffects" (SavedPrecision.read level unknowns) entry)
        Predictors = predictors
        Mean = ready (optional "mean" mean entry)
        Quantities = ready (all "quantities" (SavedFunctions.readQuantity layout predictors.Length))
        Groups = optional "randomEffects" (readGroups layout >> ready) entry
        Hazards = optional "baselines" (SavedHazards.read layout.Size >> ready) entry
    }
