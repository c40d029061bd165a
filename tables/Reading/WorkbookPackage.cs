using System.Globalization;
using System.IO.Compression;
using System.Xml;
using System.Xml.Linq;

namespace RbmFunctional.Tables;

/// <summary>The zip archive of a workbook, for what the library does not tell.</summary>
internal sealed class WorkbookPackage(ZipArchive archive) : IDisposable
{
    /// <summary>Null for a workbook of the older, binary kind. Refuses an archive that is too large or is no workbook.</summary>
    public static WorkbookPackage? Open(byte[] bytes)
    {
        if (bytes[0] != 'P')
        {
            return null;
        }

        var archive = new ZipArchive(new MemoryStream(bytes), ZipArchiveMode.Read);
        if (archive.Entries.Sum(entry => (double)entry.Length) > TableLimits.UnpackedWorkbookBytes)
        {
            throw new InputException(
                $"The workbook unpacks to more than the limit of {TableLimits.UnpackedWorkbookBytes} bytes. Save the sheet as CSV."
            );
        }

        if (archive.GetEntry("mimetype") is not null && archive.GetEntry("content.xml") is not null)
        {
            throw new InputException("The file is an OpenDocument spreadsheet (.ods). Save it as xlsx or CSV.");
        }

        return new WorkbookPackage(archive);
    }

    /// <summary>The cells with a formula and no value, as programs that write workbooks leave them.</summary>
    public List<(int Line, int Column)> UncomputedCells(int sheet)
    {
        var found = new List<(int Line, int Column)>();
        if (SheetPart(sheet) is not { } part)
        {
            return found;
        }

        using Stream stream = part.Open();
        using var xml = XmlReader.Create(stream);
        string? address = null;
        bool isText = false;
        bool awaitsValue = false;
        while (xml.Read())
        {
            switch (xml.NodeType, xml.LocalName)
            {
                case (XmlNodeType.Element, "c"):
                    address = xml.GetAttribute("r");
                    isText = xml.GetAttribute("t") is "str" or "inlineStr";
                    break;
                case (XmlNodeType.Element, "f"):
                    awaitsValue = true;
                    break;

                // A formula may give empty text, but never an empty number.
                case (XmlNodeType.Element, "v" or "is"):
                    awaitsValue &=
                        !isText && (xml.IsEmptyElement || (xml.Read() && xml.NodeType == XmlNodeType.EndElement));
                    break;
                case (XmlNodeType.EndElement, "c") when awaitsValue:
                    awaitsValue = false;
                    if (address is not null)
                    {
                        found.Add(PlaceOf(address));
                    }

                    break;
            }
        }

        return found;
    }

    public void Dispose() => archive.Dispose();

    private static (int Line, int Column) PlaceOf(string address)
    {
        int digits = address.AsSpan().IndexOfAnyInRange('0', '9');
        int column = address[..digits].Aggregate(0, (sofar, letter) => (26 * sofar) + letter - 'A' + 1);
        return (int.Parse(address[digits..], CultureInfo.InvariantCulture), column - 1);
    }

    private ZipArchiveEntry? SheetPart(int sheet)
    {
        XElement? entry = Elements("xl/workbook.xml", "sheet").ElementAtOrDefault(sheet);
        string? id = entry?.Attributes().FirstOrDefault(attribute => attribute.Name.LocalName == "id")?.Value;
        string? target = Elements("xl/_rels/workbook.xml.rels", "Relationship")
            .FirstOrDefault(relation => (string?)relation.Attribute("Id") == id)
            ?.Attribute("Target")
            ?.Value;
        return target is null ? null : archive.GetEntry(target.StartsWith('/') ? target[1..] : "xl/" + target);
    }

    private XElement[] Elements(string path, string name)
    {
        using Stream? stream = archive.GetEntry(path)?.Open();
        if (stream is null)
        {
            return [];
        }

        using var xml = XmlReader.Create(stream);
        return [.. XDocument.Load(xml).Descendants().Where(element => element.Name.LocalName == name)];
    }
}
