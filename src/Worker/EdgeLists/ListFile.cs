using System.Buffers;
using System.IO.Compression;
using System.IO.Pipelines;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.EdgeLists;

/// <summary>An open list of edges or vertices, unzipped where its content is gzip.</summary>
internal sealed class ListFile : IDisposable
{
    private readonly Stream _source;
    private readonly Stream _text;

    public ListFile(Stream source, string name)
    {
        // Without this, a gzip stream that was cut short just ends.
        AppContext.SetSwitch("System.IO.Compression.UseStrictValidation", true);
        var pipe = PipeReader.Create(_source = source, new StreamPipeReaderOptions(bufferSize: 1 << 16));
        var head = pipe.ReadAtLeastAsync(2).AsTask().GetAwaiter().GetResult().Buffer;
        var zipped = new SequenceReader<byte>(head).IsNext([0x1F, 0x8B]);
        pipe.AdvanceTo(head.Start);
        _text = zipped ? new GZipStream(pipe.AsStream(), CompressionMode.Decompress) : pipe.AsStream();
        Rows = new RowReader(_text, TerminalText.Safe(name));
    }

    public RowReader Rows { get; }

    /// <summary>The share that has been read, or null for a pipe.</summary>
    public double? Progress => _source.CanSeek && _source.Length > 0 ? (double)_source.Position / _source.Length : null;

    public static ListFile Open(string path, string name)
    {
        try
        {
            return new ListFile(Directory.Exists(path) ? throw new IOException("It is a folder.") : File.OpenRead(path), name);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new UsageException($"{TerminalText.Safe(name)} cannot be read: {error.Message}", error);
        }
    }

    public void Dispose() => _text.Dispose();
}
