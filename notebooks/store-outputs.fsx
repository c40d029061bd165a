// Copies the outputs of an executed notebook into its source, without the runner's timestamps and kernel names.
open System.IO
open System.Text.Json
open System.Text.Json.Nodes

let executed, source = fsi.CommandLineArgs[1], fsi.CommandLineArgs[2]
let notebook = JsonNode.Parse(File.ReadAllText source)

let code (root: JsonNode) : JsonNode seq =
    root["cells"].AsArray()
    |> Seq.filter (fun cell -> string cell["cell_type"] = "code")

for cell, ran in Seq.zip (code notebook) (code (JsonNode.Parse(File.ReadAllText executed))) do
    cell["outputs"] <- ran["outputs"].DeepClone()

let encoder = System.Text.Encodings.Web.JavaScriptEncoder.UnsafeRelaxedJsonEscaping

let options =
    JsonSerializerOptions(WriteIndented = true, IndentSize = 1, Encoder = encoder)

File.WriteAllText(source, notebook.ToJsonString options + "\n")
