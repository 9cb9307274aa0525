using System.Text.Json;
using LHGstore.Worker.Input.Layouts;

namespace LHGstore.Worker.Input.Json;

/// <summary>What the cells of all records with one outline mean. It follows from the outline and the settings alone.</summary>
internal sealed class JsonShape
{
    private readonly List<(string? Path, bool IsContainer)> _fields;
    private readonly string _root;

    public JsonShape(ReadOnlySpan<byte> outline, InputSettings settings)
    {
        _fields = JsonFlattener.Describe(outline, out var schema);
        var isWrapped = Find("payload") >= 0 && (Find("schema") >= 0 || IsEnvelope("payload."));
        _root = isWrapped && Find("from") < 0 ? "payload." : "";
        Operation = IsEnvelope(_root) ? Find(_root + "op") : -1;
        Deleted = Find(_root + "__deleted");
        Row = Detect(Operation >= 0 ? "after." : "", settings, schema);
        OldRow = Operation >= 0 ? Detect("before.", settings, schema) : Row;

        var keyCells = Enumerable.Range(0, _fields.Count)
            .Where(cell => Row.Columns[cell] is { } name && name != "__dbz__physicalTableIdentifier");
        KeyId = Row.Id.Length > 0 || settings.Fields.Id is not null ? Row.Id : [.. keyCells.Take(InputLimits.MaxKeyFields + 1)];
        KeyId = KeyId.Length > InputLimits.MaxKeyFields ? [] : KeyId;
    }

    public int CellCount => _fields.Count;

    /// <summary>The record itself, or the <c>after</c> of a Debezium envelope.</summary>
    public Layout Row { get; }

    /// <summary>Where a delete names its row: the <c>before</c> of an envelope.</summary>
    public Layout OldRow { get; }

    /// <summary>The cell of an envelope's <c>op</c>, or -1.</summary>
    public int Operation { get; }

    /// <summary>The cell of <c>__deleted</c>, which Debezium adds when it unwraps its envelopes, or -1.</summary>
    public int Deleted { get; }

    /// <summary>The cells that make the id where the record is a message's key.</summary>
    public int[] KeyId { get; }

    public bool IsChangeEvent => Operation >= 0 || Deleted >= 0;

    private int Find(string path) => _fields.FindIndex(field => field.Path == path);

    private bool IsEnvelope(string root) =>
        Find(root + "op") >= 0 && (Find(root + "after") >= 0 || Find(root + "before") >= 0) && Find(root + "from") < 0;

    private Layout Detect(string image, InputSettings settings, byte[]? schema)
    {
        // A row's fields go by their bare names, so one mapping serves inserts and deletes, wrapped or not.
        string? Bare(string? field) => field is null || _root + image == "" ? field : string.Join(
            '+',
            field.Split('+', StringSplitOptions.TrimEntries)
                .Select(part => Without(Without(Without(part, "payload."), "after."), "before.")));
        var given = settings.Fields;
        var fields = new FieldSettings
        {
            Id = Bare(given.Id),
            From = Bare(given.From),
            To = Bare(given.To),
            Amount = Bare(given.Amount),
            Currency = Bare(given.Currency),
            Time = Bare(given.Time),
            Status = Bare(given.Status),
        };
        var mapped = fields.Named().SelectMany(field => field.Text?.Split('+') ?? []).Select(part => _root + part).ToHashSet();
        var row = _root + image;
        var names = _fields.ConvertAll(field => field.Path is not { } path ? null
            : path.StartsWith(row, StringComparison.Ordinal) ? path[row.Length..]
            : mapped.Contains(path) ? path[_root.Length..]
            : null);
        var layout = LayoutDetector.Detect(names, settings with { Fields = fields }, cell => _fields[cell].IsContainer);
        layout = image != "" && layout.TypeRule == TypeRule.Strict ? layout with { TypeRule = TypeRule.Lenient } : layout;
        return WithSchema(WithVariableScale(layout), _root == "" ? null : schema);
    }

    private static string Without(string text, string prefix) =>
        text.StartsWith(prefix, StringComparison.Ordinal) ? text[prefix.Length..] : text;

    /// <summary>Debezium writes a decimal of no fixed scale as <c>{"scale":3,"value":"adw="}</c>.</summary>
    private Layout WithVariableScale(Layout layout)
    {
        if (layout.Amount is not [var amount] || _fields[amount].Path is not { } path)
        {
            return layout;
        }

        var parent = path.EndsWith(".value", StringComparison.Ordinal) ? path[..^".value".Length] : path;
        var (scale, value) = (Find(parent + ".scale"), Find(parent + ".value"));
        return scale >= 0 && value >= 0 ? layout with { Amount = [value], Scale = [scale] } : layout;
    }

    private Layout WithSchema(Layout layout, byte[]? schemaText)
    {
        if (schemaText is null)
        {
            return layout;
        }

        using var schema = JsonDocument.Parse(schemaText);
        JsonElement? Of(int[] field) =>
            field is [var cell] ? ConnectSchema.Find(schema.RootElement, _fields[cell].Path![_root.Length..]) : null;
        return layout with
        {
            DecimalScale = ConnectSchema.ScaleOf(Of(layout.Amount)) ?? layout.DecimalScale,
            TimeUnit = ConnectSchema.UnitOf(ConnectSchema.NameOf(Of(layout.Time))) ?? layout.TimeUnit,
        };
    }
}
