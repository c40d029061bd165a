namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// The table that a model's rows were chosen from, so that models which chose different rows can be lined up.
[<NoEquality; NoComparison>]
type internal Frame =
    {
        Size: int
        /// The table's row for each of the model's.
        Places: int[]
        /// A number for each row of the table, which it keeps when rows are taken from the table.
        Identity: int -> int
        /// What all the tables that were taken from one have in common. Only their identities can be compared.
        Root: obj
        /// Whether a row that the model left out counts for nothing in it, and was not dropped for a missing value.
        IsWeightless: int -> bool
        /// Whether a row counts among those that were dropped for a missing value.
        IsDropped: int -> bool
        /// Whether a row fails the condition which chose the model's.
        IsExcluded: int -> bool
        /// The frequencies and the dependence that the table gives to these of its rows.
        Settings: int[] -> float[] option * Kernel
        Describe: int -> string
    }

/// Where a model came from, for messages and reports.
[<NoEquality; NoComparison>]
type internal Source =
    {
        Title: string
        /// A word for the model, such as its response, to tell its parameters from those of another part; or empty.
        Label: string
        Describe: int -> string
        DroppedRows: int
        /// The rows that do not meet the condition which chose the model's.
        ExcludedRows: int
        /// That condition as it was written, or those of the parts of a model; empty if there is none.
        Conditions: string list
        Notes: string list
        Frame: Frame option
        Recipe: IRecipe option
    }

/// How a model was built from a table. The core knows no tables, so the project that reads them implements this.
and internal IRecipe =
    /// The model built anew on some of its rows; None if its rows do not read each other, so that taking them will do.
    abstract Rebuild: rows: int[] -> Spec option

/// A model is three things, and a note of where it came from.
and [<NoEquality; NoComparison>] internal Spec =
    {
        Contributions: Contributions
        Settings: Settings
        Capabilities: Capabilities<Spec>
        Source: Source
    }

    member this.Pieces: Piece[] = this.Contributions.Pieces
    member this.Observations: int = this.Contributions.Observations
    member this.Parameters: Parameter[] = this.Contributions.Parameters
    member this.Equations: int = this.Contributions.Equations
    member this.IsObjective: bool = this.Contributions.IsObjective
    member this.Effects: EffectSet[] = this.Contributions.Effects
    member this.HasEffects: bool = this.Effects.Length > 0
    member this.IsCoupled: bool = this.Contributions.IsCoupled

    /// Whether it is a full likelihood of independent rows, or of independent groups of random effects, as AIC and
    /// likelihood ratios need.
    member this.IsPlainLikelihood: bool =
        let isOwn (effects: Piece) =
            Smoothing.sameKernel this.Settings.Kernel (Kernel.Clusters effects.Integral.Groups)

        this.Capabilities.IsLikelihood
        && (this.Settings.Kernel.IsIndependent
            || Option.exists isOwn this.Capabilities.RandomEffects)

    /// Whether the analyst has said that rows covary, in a model whose own rows do not read each other.
    member this.HasAddedDependence: bool =
        not (this.IsCoupled || this.Settings.Kernel.IsIndependent)

module internal Spec =
    let ofContributions (contributions: Contributions) : Spec =
        {
            Contributions = contributions
            Settings = Settings.none
            Capabilities = Capabilities.none ()
            Source =
                {
                    Title = ""
                    Label = ""
                    Describe = Checks.rowName
                    DroppedRows = 0
                    ExcludedRows = 0
                    Conditions = []
                    Notes = []
                    Frame = None
                    Recipe = None
                }
        }

    let ofPieces (observations: int) (pieces: Piece[]) : Spec =
        if observations <= 0 then
            Checks.refuse "The model has no rows."

        ofContributions (Contributions.ofPieces observations pieces)

    /// A model over columns; `rows` is needed only if there are none. Rows that share a total are a cluster.
    let ofColumns (rows: int) (objective: Expr) (equations: Equation seq) : Spec =
        let shape = Piece(0, null, objective, Equation.Flatten equations)

        let count =
            shape.Roots()
            |> Array.fold (fun sofar root -> Expr.CommonRows(sofar, root.Rows)) rows

        let total = shape.Nodes() |> Array.tryFind (fun node -> node.Data :? Partition)

        if total.IsSome then
            GroupTotals.Check shape

        let spec =
            if count = Expr.AnyRows then
                ofContributions (Contributions.ofPieces 0 [| shape |])
            else
                ofPieces count [| shape.WithRows count |]

        match total with
        | Some node ->
            { spec with
                Spec.Contributions.IsCoupled = true
                Spec.Settings.Kernel = Kernel.Clusters(node.Data :?> Partition)
            }
        | None -> spec

    let withKernel (kernel: Kernel) (spec: Spec) : Spec =
        { spec with
            Spec.Settings.Kernel = kernel
        }

    let withIndex (index: PanelIndex) (spec: Spec) : Spec =
        { spec with
            Spec.Settings.Index = Some index
        }

    /// With a simulator that makes the regressors which hold earlier responses anew.
    let withDynamicSimulator (simulate: float[] -> Random -> Spec) (spec: Spec) : Spec =
        { spec with
            Spec.Capabilities.Simulate = Some simulate
            Spec.Settings.Index =
                spec.Settings.Index
                |> Option.map (fun index -> { index with IsSimulated = true })
        }

    let withoutSimulator (spec: Spec) : Spec =
        { spec with
            Spec.Capabilities.Simulate = None
        }

    let withRecipe (recipe: IRecipe) (spec: Spec) : Spec =
        { spec with
            Spec.Source.Recipe = Some recipe
        }

    let withSource (source: Source) (spec: Spec) : Spec = { spec with Source = source }

    let names (spec: Spec) : string[] =
        Contributions.namesOf spec.Contributions spec.Parameters

    /// The first effects that all the model's rows have.
    let effects (spec: Spec) : Effects option =
        spec.Pieces
        |> Array.filter (fun piece -> spec.HasEffects && isNull piece.Observations)
        |> Array.collect _.EffectsRead()
        |> Array.tryFind (fun each -> each.Set = spec.Effects[0])

    let layout (spec: Spec) : Layout =
        Layout(spec.Parameters, Sets = spec.Effects)

    let size (spec: Spec) : int = Contributions.sizeOf spec.Parameters

    /// The number of parameters and fixed effects.
    let sizeWithEffects (spec: Spec) : int =
        size spec + (spec.Effects |> Array.sumBy _.Count)

    let elements (spec: Spec) : Element[] = Element.ofParameters spec.Parameters

    /// The starting values that the parameters were made with.
    let declared (spec: Spec) : float[] =
        spec.Parameters |> Array.collect _.Start

    /// A θ that takes no fit to find, and at which the model is likely to be defined.
    let rec roughStart (spec: Spec) : float[] =
        let layout = Layout spec.Parameters

        let theta =
            match spec.Capabilities.Start with
            | Start.Rule rule -> rule () |> Seq.tryFind Vectors.AreFinite |> Option.map Array.copy
            | _ -> None
            |> Option.filter (fun values -> values.Length = layout.Size)
            |> Option.defaultWith (fun () -> declared spec)

        let set (element: Element) (value: float) =
            theta[layout.OffsetOf element.Parameter + element.Index] <- value

        match spec.Capabilities.Start with
        | Start.Stages stages ->
            for stage in Array.rev stages do
                Array.iter2 set (elements stage.Model) (roughStart stage.Model)
        | _ -> ()

        spec.Settings.Starts |> List.iter (fun (element, value) -> set element value)
        theta

    let indexIn (all: string[]) (name: string) : int =
        match Array.IndexOf(all, name) with
        | -1 -> Checks.refuse $"The model has no parameter '{name}'; it has {Checks.quoted all}."
        | index when Array.LastIndexOf(all, name) <> index ->
            Checks.refuse $"The model has more than one parameter called '{name}'."
        | index -> index

    /// A name may leave out its prefix where that is clear.
    let indexOf (name: string) (spec: Spec) : int =
        let full, bare = names spec, spec.Parameters |> Array.collect _.Names

        if not (Array.contains name full) && (Array.filter ((=) name) bare).Length = 1 then
            Array.IndexOf(bare, name)
        else
            indexIn full name

    let find (name: string) (spec: Spec) : Element = (elements spec)[indexOf name spec]

    /// The place of each element in θ.
    let placeIn (spec: Spec) : Element -> int =
        let layout = Layout spec.Parameters
        fun element -> layout.OffsetOf element.Parameter + element.Index

    /// The vector that has, for each equation, the value of the parameter that it belongs to.
    let toEquations (spec: Spec) (values: float[]) : float[] =
        match spec.Contributions.Pairing with
        | Some pairing -> Array.permute (Array.get pairing) values
        | None -> values

    /// An expression in the parameters alone is a model with one row, whose sums are its value and derivatives at θ.
    let functionOfTheta (what: string) (expression: Expr) (spec: Spec) : float[] -> Sums =
        Condition.RefuseBranches()
        Checks.ofParametersAlone what expression
        let layout = Layout spec.Parameters
        let row = Lowering.Of(Piece(1, null, expression, [||]), layout, true)
        let problem = Problem([| row |], layout.Size, 1, null, null)
        fun theta -> problem.Sum(theta, Need.None)

    /// An expression's value in each of the model's rows, at θ followed by any fixed effects.
    let valuesAt (spec: Spec) (theta: float[]) (expression: Expr) : float[] =
        RowValues.Of(expression, spec.Observations, layout spec, theta)

    /// The row of the model to which a piece's row belongs.
    let observationOf (piece: Piece) (row: int) : int =
        if isNull piece.Observations then
            row
        else
            piece.Observations[row]

    /// Refuses an observation whose data hold a missing value. A negative number names no observation, and passes.
    let checkData (observation: int) (spec: Spec) : unit =
        let isMissing (row: int) (node: Expr) =
            match node.Op with
            | Op.Constant -> Double.IsNaN node.Value
            | Op.Column -> Double.IsNaN((node.Data :?> float[])[row])
            | Op.Dot -> Tall.RowOf(Design.Of(node).Columns, row) |> Array.exists Double.IsNaN
            | _ -> false

        for piece in spec.Pieces do
            for row in Rows.where (observationOf piece >> (=) observation) piece.Rows do
                if piece.Nodes() |> Array.exists (isMissing row) then
                    Checks.refuse
                        $"The data of {spec.Source.Describe observation} hold a missing value (NaN), or a function of them is not defined there. Remove the row, or give it a weight of zero."

    /// A value for each row, times the row's frequency.
    let timesFrequency (spec: Spec) (values: float[]) : float[] =
        match spec.Settings.Frequency with
        | Some frequency -> Array.map2 (*) values frequency
        | None -> values

    /// How many times each row counts, if that is not once.
    let counts (spec: Spec) : float[] option =
        match spec.Contributions.Weightless with
        | Some absent ->
            let frequency = Column(Option.toObj spec.Settings.Frequency, 1.0)
            Some(absent |> Array.mapi (fun i isAbsent -> if isAbsent then 0.0 else frequency[i]))
        | None -> spec.Settings.Frequency

    /// The number of rows, counting copies.
    let copies (spec: Spec) : float =
        defaultArg (Option.map Array.sum (counts spec)) (float spec.Observations)

    /// The number of those copies that are censored; None for a model that has no censoring.
    let censoredCopies (spec: Spec) : float option =
        let among (censored: bool[]) =
            let rows = Rows.where (Array.get censored) censored.Length

            match counts spec with
            | Some each -> Array.sumBy (Array.get each) rows
            | None -> float rows.Length

        Option.map among spec.Capabilities.Censored

    let withSubjects (subjects: int[]) (spec: Spec) : Spec =
        { spec with
            Spec.Capabilities.Subjects = Some subjects
        }

    /// The number of subjects of survival data. It is unknown for intervals in clusters, which may hold several subjects.
    let subjects (spec: Spec) : float option =
        match spec.Capabilities.Subjects, spec.Capabilities.Hazards with
        | Some each, _ -> Some(float (Array.distinct each).Length)
        | _, Some own when spec.Settings.Kernel.IsIndependent || not own.AtRisk.HasStarts -> Some(copies spec)
        | _ -> None

    /// The number of events, for a model that has risk sets or subjects.
    let events (spec: Spec) : float option =
        match spec.Capabilities.Hazards, counts spec with
        | Some own, Some each -> Some(Vectors.Dot(own.Events, each))
        | Some own, None -> Some(Array.sum own.Events)
        | None, _ when spec.Capabilities.Subjects.IsSome -> censoredCopies spec |> Option.map ((-) (copies spec))
        | None, _ -> None

    let rec private takeChoice (choice: Choice) (spec: Spec) : Spec =
        let rebuilt =
            spec.Capabilities.Rebuild |> Option.map (fun build -> build choice.Rows)

        {
            Contributions =
                match rebuilt with
                | Some own ->
                    { own.Contributions with
                        Prefixes = spec.Contributions.Prefixes
                    }
                | None -> Contributions.take choice spec.Contributions
            Settings = Settings.take choice spec.Settings
            Capabilities =
                match rebuilt with
                | Some own -> own.Capabilities
                | None -> Capabilities.take takeChoice choice spec.Capabilities
            Source =
                { spec.Source with
                    Describe = Array.get choice.Rows >> spec.Source.Describe
                    Frame = None
                }
        }

    /// The model on the chosen rows, in order. Rows from different draws of one cluster become different clusters.
    let take (rows: int[]) (draws: int[] option) (spec: Spec) : Spec =
        takeChoice (Rows.choose rows draws) spec

    let rec weight (weights: float[]) (spec: Spec) : Spec =
        { spec with
            Contributions = Contributions.weight weights spec.Contributions
            Capabilities = Capabilities.weight weight weights spec.Capabilities
        }

    /// The model with a real copy of each row for each time that it counts.
    let expand (spec: Spec) : Spec =
        match counts spec with
        | Some each ->
            { take (Rows.copied each) None spec with
                Spec.Settings.Frequency = None
                Spec.Contributions.Weightless = None
            }
        | None -> spec

    /// Whether the copies of a row must really be made, since they differ in their places or in their turns among ties.
    let private needsCopies (spec: Spec) : bool =
        spec.Settings.Kernel.Traits.IsPositional
        || (spec.Settings.Frequency.IsSome && Array.exists Running.AreIn spec.Pieces)

    /// The rows that take part, if that is not each row once.
    let rowsInUse (spec: Spec) : int[] option =
        match counts spec with
        | Some each when needsCopies spec -> Some(Rows.copied each)
        | Some each when Array.contains 0.0 each -> Some(Rows.where (fun i -> each[i] > 0.0) each.Length)
        | _ -> None

    /// The model as it is fitted: rows that count for nothing are gone, so they affect neither ranks nor clusters.
    let effective (spec: Spec) : Spec =
        match rowsInUse spec with
        | _ when spec.Observations = 0 ->
            Checks.refuse
                "The contribution holds no column of data, so the model has no rows. Stack it under one that has."
        | Some [||] -> Checks.refuse "Every row has a weight, frequency or number of trials of zero."
        | Some _ when needsCopies spec -> expand spec
        | Some rows ->
            { take rows None spec with
                Spec.Contributions.Weightless = None
            }
        | None -> spec
