using System.Buffers.Text;
using System.Text;
using LHGstore.Worker.Input;
using LHGstore.Worker.Input.Files;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.EdgeLists;

/// <summary>
/// Reads rows of numbers, separated by spaces, tabs or commas. Blank lines and lines that start with # or % are skipped.
/// Every fault is a <see cref="UsageException"/> that names the line.
/// </summary>
internal sealed class ListFile(InputFile file, long totalBytes) : IDisposable
{
    private TextWindow? _text;
    private int _at;
    private int _lineEnd;

    public bool HasField => _at < _lineEnd;

    /// <summary>The share that has been read, or null where the size is unknown.</summary>
    public double? Progress => totalBytes > 0 ? Math.Min(1, (double)file.Position / totalBytes) : null;

    private ReadOnlySpan<byte> Rest => _text!.Text[_at.._lineEnd];

    public static ListFile Open(string path, string name)
    {
        try
        {
            var stream = Directory.Exists(path) ? throw new IOException("It is a folder.") : File.OpenRead(path);
            return new ListFile(new InputFile(name, stream, path), stream.CanSeek ? stream.Length : 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new UsageException($"{TerminalText.Safe(name)} cannot be read: {error.Message}", error);
        }
    }

    public bool NextRow()
    {
        try
        {
            while (NextLine())
            {
                Skip(0);
                if (Rest is [not ((byte)'#' or (byte)'%'), ..])
                {
                    return true;
                }
            }

            return false;
        }
        catch (InvalidDataException error)
        {
            throw file.Refusal($"it cannot be read to its end: {error.Message}", error);
        }
    }

    /// <param name="role">What the field is, for the message.</param>
    public long ReadId(string role) => Utf8Parser.TryParse(Rest, out long id, out var length) && Take(length)
        ? id
        : throw BadField(role, "a whole number that fits 64 signed bits");

    public double ReadWeight() =>
        Utf8Parser.TryParse(Rest, out double weight, out var length) && double.IsFinite(weight) && weight >= 0 && Take(length)
            ? weight
            : throw BadField("weight", "a finite number, zero or more");

    public UsageException Fault(string problem) => new($"{TerminalText.Safe(file.Name)}, line {_text?.Line}: {problem}");

    public void Dispose() => file.Dispose();

    private UsageException BadField(string role, string expected)
    {
        var field = Rest[..(Rest.IndexOfAny(" \t,"u8) is >= 0 and var end ? end : Rest.Length)];
        return Fault(field.IsEmpty
            ? $"the {role} is missing."
            : $"the {role} {TerminalText.Quote(Encoding.UTF8.GetString(field))} is not {expected}.");
    }

    /// <summary>Moves past a number and its separator. False when the field goes on after the number.</summary>
    private bool Take(int length)
    {
        if (Rest[length..] is [not ((byte)' ' or (byte)'\t' or (byte)','), ..])
        {
            return false;
        }

        Skip(length);
        if (Rest is [(byte)',', ..])
        {
            Skip(1);
        }

        return true;
    }

    /// <summary>Moves past some bytes and the blanks after them.</summary>
    private void Skip(int length)
    {
        var rest = Rest;
        while (length < rest.Length && rest[length] is (byte)' ' or (byte)'\t')
        {
            length++;
        }

        _at += length;
    }

    private bool NextLine()
    {
        if (_text is null)
        {
            _text = file.OpenText(encodingName: null);
            file.StopRewinding();
        }
        else
        {
            _text.SkipLine(_lineEnd);
        }

        (_at, _lineEnd) = (0, TextWindow.LineLength(_text.Text));
        return _lineEnd <= InputLimits.MaxRecordBytes
            ? !_text.Text.IsEmpty
            : throw Fault($"the line is longer than {InputLimits.MaxRecordBytes} bytes.");
    }
}
