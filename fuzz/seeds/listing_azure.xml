<?xml version="1.0" encoding="utf-8"?>
<EnumerationResults ContainerName="data"><Blobs>
<Blob><Name Encoded="true">a%20b.h5</Name><Properties><Last-Modified>Mon, 01 Jan 2024 00:00:00 GMT</Last-Modified><Etag>0x1</Etag>
<Content-Length>7</Content-Length><ResourceType>file</ResourceType><Content-MD5 /></Properties></Blob>
<BlobPrefix><Name>b/</Name></BlobPrefix><Blob><Name>a/&#x62;</Name></Blob>
</Blobs><NextMarker>2</NextMarker></EnumerationResults>
