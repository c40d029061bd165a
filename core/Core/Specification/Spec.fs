namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// One element of a parameter. Settings refer to these, so they mean the same after models are combined.
[<Struct; NoComparison>]
type internal Element = { Parameter: Parameter; Index: int }

/// What sets the size of the finite method's plug-in penalty.
[<NoEquality; NoComparison>]
type internal Trials =
    {
        /// Each row's number of trials.
        Counts: Column
        /// The weight of each of those trials.
        Weights: Column
    }

/// The table that a model's rows were chosen from, so that models which chose different rows can be lined up.
[<NoEquality; NoComparison>]
type internal Frame =
    {
        Size: int
        /// The table's row for each of the model's.
        Places: int[]
        /// A number for each row of the table, which it keeps when rows are taken from the table.
        Identity: int -> int
        /// Whether a row that the model left out counts for nothing in it, and was not dropped for a missing value.
        IsWeightless: int -> bool
        /// The frequencies and the dependence that the table gives to these of its rows.
        Settings: int[] -> float[] option * Kernel
        Describe: int -> string
    }

/// What a regression knows about each row, beyond its contribution.
[<NoEquality; NoComparison>]
type internal Regression =
    {
        Beta: Parameter
        Design: Design
        Response: float[]
        Weights: float[] option
        Offset: float[] option
        /// The mean for a linear predictor.
        Mean: Expr -> Expr
        /// The variance for a linear predictor, at unit weight and before any dispersion that multiplies it.
        Variance: Expr -> Expr
        /// For a response: 1 if its fit improves without end as the predictor grows, −1 as it falls, else 0.
        Drift: (float -> float) option
        /// The range of the predictor within which the mean is valid.
        Range: float * float
    }

/// Where a search begins.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Start =
    | Declared
    /// The first of these at which the model is defined.
    | Candidates of (Spec -> float[] seq)
    /// The fit of a simpler model on the same rows, and how to complete it. None means that its fit is perfect.
    | Pilot of Pilot

and [<NoEquality; NoComparison>] internal Pilot =
    {
        Model: Spec
        /// The pilot's row for each row of the whole model, or −1; None if they have the same rows.
        Rows: int[] option
        Complete: Spec -> float[] -> float[] option
    }

/// A model: its contributions, which rows covary, its penalty, and what else is known of it.
and [<NoEquality; NoComparison>] internal Spec =
    {
        Pieces: Piece[]
        Observations: int
        Parameters: Parameter[]
        Equations: int
        IsObjective: bool
        /// The equation that belongs to each element of θ, which a penalty joins and a bound releases; None if in order.
        Pairing: int[] option
        /// The rows of weight zero. Unlike a frequency of zero, that is a fact of this model and not of the data.
        Weightless: bool[] option
        /// Whether the weights multiply a log-likelihood, as counts would, and are not all whole numbers.
        HasFractionalCounts: bool
        /// The parameters that are not coefficients: dispersions, correlations and first stages.
        Ancillary: Parameter[]
        Intercepts: Element[]
        Frequency: float[] option
        Kernel: Kernel
        /// Its ridges are kept apart, with their parameters found.
        Penalty: Penalty
        Ridges: (float * Element[]) list
        /// The parameters whose bias is reduced; None for all.
        Subset: Element[] option
        Bounds: (Element * float * float) list
        Starts: (Element * float) list
        Start: Start
        /// Whether a row's contribution reads other rows, so that only whole clusters can be resampled.
        IsCoupled: bool
        IsLikelihood: bool
        HasFirth: bool
        /// For the models whose default estimator is the finite one.
        Trials: Trials option
        Regression: Regression option
        /// For quasi-likelihood: the model with each response replaced by its mean at θ, whose j is the expected one.
        Expected: (float[] -> Spec) option
        Simulate: (float[] -> Random -> Spec) option
        Series: Series option
        Source: Source
    }

/// A model of a time series, which is resampled before it is cut into rows.
and [<NoEquality; NoComparison>] internal Series =
    {
        Length: int
        Reorder: int[] -> Spec
        FromResiduals: float[] -> Random -> Spec
    }

/// Where a model came from, for messages and reports.
and [<NoEquality; NoComparison>] internal Source =
    {
        Title: string
        Describe: int -> string
        DroppedRows: int
        Notes: string list
        Frame: Frame option
        /// Whatever the layer that built the model needs to encode new data.
        Origin: obj
    }

module internal Spec =
    let names (spec: Spec) : string[] =
        spec.Parameters |> Array.collect (fun parameter -> parameter.Names)

    let size (spec: Spec) : int =
        spec.Parameters |> Array.sumBy (fun parameter -> parameter.Length)

    let indexIn (all: string[]) (name: string) : int =
        match Array.IndexOf(all, name) with
        | -1 -> Checks.refuse $"The model has no parameter '{name}'; it has {Checks.quoted all}."
        | index when Array.LastIndexOf(all, name) <> index ->
            Checks.refuse $"The model has more than one parameter called '{name}'."
        | index -> index

    let indexOf (name: string) (spec: Spec) : int = indexIn (names spec) name

    let elementsOf (parameters: Parameter[]) : Element[] =
        parameters
        |> Array.collect (fun parameter -> Array.init parameter.Length (fun k -> { Parameter = parameter; Index = k }))

    let elements (spec: Spec) : Element[] = elementsOf spec.Parameters

    let find (name: string) (spec: Spec) : Element = (elements spec)[indexOf name spec]

    /// The place of each element in θ.
    let placeIn (spec: Spec) : Element -> int =
        let layout = Layout spec.Parameters
        fun element -> layout.OffsetOf element.Parameter + element.Index

    let element (index: int) (spec: Spec) : Expr =
        let found = (elements spec)[index]
        found.Parameter[found.Index]

    /// The vector that has, for each equation, the value of the parameter that it belongs to.
    let toEquations (spec: Spec) (values: float[]) : float[] =
        match spec.Pairing with
        | Some pairing -> Array.permute (Array.get pairing) values
        | None -> values

    /// An expression in the parameters alone is a model with one row, whose sums are its value and derivatives at θ.
    let functionOfTheta (what: string) (expression: Expr) (spec: Spec) : float[] -> Sums =
        Checks.ofParametersAlone what expression
        let layout = Layout spec.Parameters
        let row = Lowering.Of(Piece(1, null, expression, [||]), layout, true)
        let problem = Problem([| row |], layout.Size, 1, null, null)
        fun theta -> problem.Sum(theta, Need.None)

    let ordered (parameters: Parameter seq) : Parameter[] =
        let all = Linq.Enumerable.Distinct parameters |> Seq.toArray
        Array.Sort(all, Comparison(fun (a: Parameter) b -> a.Order.CompareTo b.Order))
        all

    let private anonymous: Source =
        {
            Title = ""
            Describe = Checks.rowName
            DroppedRows = 0
            Notes = []
            Frame = None
            Origin = null
        }

    /// Gives the parameters that have no equation yet those that are left, in order.
    let pair (wanted: int option[]) : int[] option =
        let free =
            Collections.Generic.Queue(Array.except (Array.choose id wanted) [| 0 .. wanted.Length - 1 |])

        let pairing = wanted |> Array.map (Option.defaultWith free.Dequeue)

        if pairing = [| 0 .. wanted.Length - 1 |] then
            None
        else
            Some pairing

    /// For each name, the first equation along a covariate of that name that no earlier name has taken.
    let equationsNamed (names: string[]) (piece: Piece) : int option[] =
        let labels =
            piece.Equations
            |> Array.collect (fun equation ->
                match equation.Covariates with
                | null -> [| null |]
                | dot ->
                    let design = Design.Of dot

                    if design.NameList.Length = design.Width then
                        Array.copy design.NameList
                    else
                        Array.zeroCreate design.Width)

        names
        |> Array.map (fun name ->
            match Array.IndexOf(labels, name) with
            | -1 -> None
            | place ->
                labels[place] <- null
                Some place)

    let ofPieces (observations: int) (pieces: Piece[]) : Spec =
        if observations <= 0 then
            Checks.refuse "The model has no rows."

        let parameters = pieces |> Seq.collect (fun piece -> piece.Parameters()) |> ordered
        let size = parameters |> Array.sumBy (fun parameter -> parameter.Length)
        let isObjective = not (isNull pieces[0].Objective)

        if size > Limits.Parameters then
            Checks.refuse $"The model has {size} parameters; the limit is {Limits.Parameters}."

        let equations =
            if isObjective then
                size
            else
                pieces[0].Equations |> Array.sumBy (fun equation -> equation.Width)

        {
            Pieces = pieces
            Observations = observations
            Parameters = parameters
            Equations = equations
            Pairing =
                if not isObjective && size > 1 && equations = size then
                    pair (equationsNamed (parameters |> Array.collect (fun parameter -> parameter.Names)) pieces[0])
                else
                    None
            Weightless = None
            HasFractionalCounts = false
            Ancillary = [||]
            Intercepts = [||]
            Ridges = []
            IsObjective = isObjective
            Frequency = None
            Kernel = Kernel.Independent
            Penalty = FSharp.Penalty.none
            Subset = None
            Bounds = []
            Starts = []
            Start = Start.Declared
            IsCoupled = false
            IsLikelihood = false
            HasFirth = false
            Trials = None
            Regression = None
            Expected = None
            Simulate = None
            Series = None
            Source = anonymous
        }

    /// Refuses a row whose contribution is not finite because its data are not. A negative row is none.
    let checkData (observation: int) (spec: Spec) : unit =
        let isMissing (row: int) (node: Expr) =
            match node.Op with
            | Op.Constant -> Double.IsNaN node.Value
            | Op.Column -> Double.IsNaN((node.Data :?> float[])[row])
            | Op.Dot -> Tall.RowOf(Design.Of(node).Columns, row) |> Array.exists Double.IsNaN
            | _ -> false

        for piece in spec.Pieces do
            for row in 0 .. piece.Rows - 1 do
                let own =
                    if isNull piece.Observations then
                        row
                    else
                        piece.Observations[row]

                if own = observation && piece.Nodes() |> Array.exists (isMissing row) then
                    Checks.refuse
                        $"The data of {spec.Source.Describe observation} hold a missing value (NaN), or a function of them is not defined there. Remove the row, or give it a weight of zero."

    let titled (title: string) (spec: Spec) : Spec =
        { spec with
            Source = { spec.Source with Title = title }
        }

    let fromSource
        (title: string)
        (describe: int -> string)
        (dropped: int)
        (notes: string seq)
        (frame: Frame)
        (origin: obj)
        (spec: Spec)
        : Spec =
        { spec with
            Source =
                {
                    Title = title
                    Describe = describe
                    DroppedRows = dropped
                    Notes = Seq.toList notes
                    Frame = Some frame
                    Origin = origin
                }
        }

    /// The same rows and parameters under other equations.
    let withEquations (pieces: Piece[]) (spec: Spec) : Spec =
        { spec with
            Pieces = pieces
            IsObjective = false
            IsLikelihood = false
            HasFirth = false
            Trials = None
            Regression = None
        }

    /// Says which parameters are not coefficients, and that a coefficient called (Intercept) is one.
    let withAncillary (ancillary: Parameter[]) (spec: Spec) : Spec =
        { spec with
            Ancillary = ancillary
            Intercepts =
                elements spec
                |> Array.filter (fun element -> element.Parameter.Names[element.Index] = "(Intercept)")
        }

    /// How many times each row counts, if that is not once.
    let counts (spec: Spec) : float[] option =
        match spec.Weightless with
        | Some absent ->
            let frequency = Column(Option.toObj spec.Frequency, 1.0)
            Some(absent |> Array.mapi (fun i isAbsent -> if isAbsent then 0.0 else frequency[i]))
        | None -> spec.Frequency

    /// The number of rows, counting copies.
    let copies (spec: Spec) : float =
        match counts spec with
        | Some counts -> Array.sum counts
        | None -> float spec.Observations

    /// The values of the rows that a pilot has, in its order.
    let onPilot (pilot: Pilot) (values: 'T[]) : 'T[] =
        match pilot.Rows with
        | Some rows ->
            values
            |> Array.indexed
            |> Array.filter (fun (i, _) -> rows[i] >= 0)
            |> Array.map snd
        | None -> values

    /// Numbers the rows that are kept from zero, and gives the others −1.
    let numbered (isKept: bool[]) : int[] =
        isKept
        |> Array.mapFold (fun next kept -> if kept then next, next + 1 else -1, next) 0
        |> fst

    let pick (rows: int[]) (values: float[]) : float[] = Column(values, 0.0).Take(rows).Values

    /// The model on the chosen rows, in order. Rows from different draws of one cluster become different clusters.
    let rec take (rows: int[]) (draws: int[] option) (spec: Spec) : Spec =
        // The engine fills this, so that pieces which shared a design share its chosen rows too.
        // fsharplint:disable-next-line NoImpureFunctions
        let designs = Collections.Generic.Dictionary<Design, Design>()

        let pieces =
            spec.Pieces
            |> Array.map (fun piece -> piece.Take(spec.Observations, rows, Option.toObj draws, designs))
            |> Array.filter (fun piece -> piece.Rows > 0)

        let regression (old: Regression) =
            { old with
                Design =
                    match designs.TryGetValue old.Design with
                    | true, taken -> taken
                    | _ -> old.Design.Take rows
                Response = pick rows old.Response
                Weights = Option.map (pick rows) old.Weights
                Offset = Option.map (pick rows) old.Offset
            }

        { spec with
            Pieces = pieces
            Observations = rows.Length
            Frequency = Option.map (pick rows) spec.Frequency
            Kernel = Smoothing.take rows draws spec.Kernel
            Weightless = spec.Weightless |> Option.map (fun absent -> Array.map (Array.get absent) rows)
            Start =
                match spec.Start with
                | Start.Pilot pilot -> takePilot rows draws pilot
                | other -> other
            Trials =
                spec.Trials
                |> Option.map (fun trials ->
                    {
                        Counts = trials.Counts.Take rows
                        Weights = trials.Weights.Take rows
                    })
            Regression = Option.map regression spec.Regression
            Expected = spec.Expected |> Option.map (fun remake -> remake >> take rows draws)
            Simulate = None
            Series = None
            Source =
                { spec.Source with
                    Describe = fun i -> spec.Source.Describe rows[i]
                    Frame = None
                }
        }

    and private takePilot (rows: int[]) (draws: int[] option) (pilot: Pilot) : Start =
        match pilot.Rows with
        | None ->
            Start.Pilot
                { pilot with
                    Model = take rows draws pilot.Model
                }
        | Some own ->
            let taken =
                { pilot with
                    Rows = Some(numbered (rows |> Array.map (fun row -> own[row] >= 0)))
                }

            match onPilot taken rows |> Array.map (Array.get own) with
            | [||] -> Start.Declared
            | chosen ->
                Start.Pilot
                    { taken with
                        Model = take chosen (Option.map (onPilot taken) draws) pilot.Model
                    }

    [<Literal>]
    let private MostCopies = 50_000_000.0

    /// Each row's index, as many times as its frequency.
    let copiedRows (counts: float[]) : int[] =
        if Array.sum counts > MostCopies then
            Checks.refuse $"This needs a copy of each row, and the frequencies sum to more than {int MostCopies}."

        counts |> Array.mapi (fun i count -> Array.create (int count) i) |> Array.concat

    let expand (spec: Spec) : Spec =
        match counts spec with
        | Some counts ->
            { take (copiedRows counts) None spec with
                Frequency = None
                Weightless = None
            }
        | None -> spec

    /// The rows that take part, if that is not each row once.
    let rowsInUse (spec: Spec) : int[] option =
        match counts spec with
        | Some counts when Smoothing.isPositional spec.Kernel -> Some(copiedRows counts)
        | Some counts when Array.contains 0.0 counts ->
            Some(Array.init counts.Length id |> Array.filter (fun i -> counts[i] > 0.0))
        | _ -> None

    /// The model as it is fitted: rows that count for nothing are gone, so they affect neither ranks nor clusters.
    let effective (spec: Spec) : Spec =
        match rowsInUse spec with
        | Some [||] -> Checks.refuse "Every row has a weight, frequency or number of trials of zero."
        | Some _ when Smoothing.isPositional spec.Kernel -> expand spec
        | Some rows ->
            { take rows None spec with
                Weightless = None
            }
        | None -> spec

module internal Regression =
    let predictorOf (beta: Parameter) (design: Design) (offset: float[] option) : Expr =
        match offset with
        | Some values -> beta.Dot design + Expr.Shared values
        | None -> beta.Dot design

    let predictor (regression: Regression) : Expr =
        predictorOf regression.Beta regression.Design regression.Offset

    let weight (regression: Regression) : Expr =
        match regression.Weights with
        | Some values -> Expr.Shared values
        | None -> Expr.Constant 1.0

    /// The values in each row of a function of the predictor, at θ.
    let at (spec: Spec) (theta: float[]) (expression: Expr) : float[] =
        RowValues.Of(expression, spec.Observations, Layout spec.Parameters, theta)

    let pearson (regression: Regression) : Expr =
        let eta = predictor regression

        (Expr.Shared regression.Response - regression.Mean eta)
        * Expr.Sqrt(weight regression / regression.Variance eta)
