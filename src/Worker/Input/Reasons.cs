using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.Input;

/// <summary>Every reason for which decoding rejects a record. The codes are public: they label metrics and dead letters.</summary>
internal static class Reasons
{
    public const string MissingFieldCode = "missing-field";

    public static readonly RejectReason RecordTooLarge = TooLarge($"The record is over {InputLimits.MaxRecordBytes >> 20} MiB.");

    public static readonly RejectReason TooDeep = TooLarge($"The record nests deeper than {InputLimits.MaxDepth} levels.");

    public static readonly RejectReason TooManyFields = TooLarge($"The record has over {InputLimits.MaxFields} fields.");

    public static readonly RejectReason NotUtf8 =
        BadEncoding("The record is not valid UTF-8. For a file in another encoding, set Input:Encoding.");

    public static readonly RejectReason CancelWithoutId = Missing("The cancel names no id.");

    public static RejectReason TextTooLong(string field) => TooLarge($"The {field} is over {LedgerEvent.MaxTextBytes} bytes.");

    public static RejectReason BadEncoding(string message) => new("bad-encoding", message);

    public static RejectReason BadJson(string message) => new("bad-json", message);

    public static RejectReason BadRow(string message) => new("bad-row", message);

    public static RejectReason BadAvro(string cause) => new("bad-avro", $"The record does not fit its Avro schema: {cause}.");

    public static RejectReason UnknownSchema(string message) => new("unknown-schema", message);

    public static RejectReason Missing(string message) => new(MissingFieldCode, message);

    public static RejectReason Duplicate(string name) =>
        new("duplicate-field", $"More than one field is named {TerminalText.Quote(name)}.");

    public static RejectReason WrongType(string field) => new("wrong-type", $"The {field} is neither text nor a number.");

    public static RejectReason UnknownType(ReadOnlySpan<byte> type) => new(
        "unknown-type",
        $"The type {Quote(type)} is not transfer, cancel, flag or unflag. "
        + "If such records are transfers, name their sender's field in Input:Fields:From.");

    public static RejectReason UnknownOperation(ReadOnlySpan<byte> operation) =>
        new("unknown-type", $"The change event's op {Quote(operation)} is not c, r, u or d.");

    public static RejectReason BadAmount(ReadOnlySpan<byte> amount, string cause) =>
        new("bad-amount", $"The amount {Quote(amount)} {cause}.");

    public static RejectReason BadTime(ReadOnlySpan<byte> time, string cause) =>
        new("bad-time", $"The time {Quote(time)} {cause}.");

    public static RejectReason Ruined(string field, ReadOnlySpan<byte> text) => new(
        "ruined-id",
        $"The {field} {Quote(text)} was rounded by a spreadsheet, and its digits are lost. "
        + "Export the file again with that column as text.");

    private static string Quote(ReadOnlySpan<byte> text) => TerminalText.Quote(Encoding.UTF8.GetString(text));

    private static RejectReason TooLarge(string message) => new("too-large", message);
}
