# The Secrets infoflow-api and infoflow-ray are made by hand. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - raycluster.yaml
  - server.yaml
images:
  - name: infoflow
    newName: infoflow  # where you pushed the image
    newTag: 0.1.0
